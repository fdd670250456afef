"""Files and pipes as people have them, streamed into updates in constant memory."""

from processor.files.messages import IncompleteError
from processor.files.reader import read_counts, read_lines, read_updates

__all__ = ["IncompleteError", "read_counts", "read_lines", "read_updates"]
