"""Consumer groups: a worker's place in one, and the publisher's election."""
