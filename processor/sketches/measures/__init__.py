"""One table that keeps several aggregates for each item, with bounds on every value."""
