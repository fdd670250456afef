"""One `hitters run` process, and checking and repairing a job."""
