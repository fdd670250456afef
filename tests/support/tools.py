"""What some tests need and pip cannot install."""

import os
import shutil

import pytest


def lacking(reason):
    """Skips the test, except in CI, where it fails."""
    in_ci = os.environ.get("CI", "").lower() in ("true", "1")
    (pytest.fail if in_ci else pytest.skip)(reason)


def require_tool(name: str) -> str:
    """The path of a program. Debian keeps its servers off a user's PATH."""
    return (
        shutil.which(name)
        or shutil.which(name, path="/usr/sbin")
        or lacking(f"{name} is not on PATH")
    )
