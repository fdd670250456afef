"""Asking the cluster about topics, offsets and groups, and changing them."""
