"""Hitters. The public Python interface is `processor.sketches`; all else is internal."""

__version__ = "0.3.0"
