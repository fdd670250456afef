"""The fenced transactions that store checkpoints and reports."""
