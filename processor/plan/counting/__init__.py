"""A count's clauses, from its filter to its time, as columns of updates."""
