"""What the user is told of the records: their fields, their fates, and warnings."""
