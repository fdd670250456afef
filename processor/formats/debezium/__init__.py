"""Debezium's change events. Each database's habits are in the files of its name."""
