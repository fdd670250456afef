"""Moved."""

from processor.kafka.input.events import Original as Original
