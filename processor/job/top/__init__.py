"""The sessions of `hitters top`, which count a topic in one process and leave no trace."""
