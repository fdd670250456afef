"""The memory of one `run` process: what it will take, what it takes, and what it may take."""
