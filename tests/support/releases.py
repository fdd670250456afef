"""The releases, built from this repository's history."""

import fcntl
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from tests.support.tools import lacking

_REPOSITORY = Path(__file__).parents[2]
_CACHE = _REPOSITORY / ".cache" / "releases" / sys.implementation.cache_tag


class Release(NamedTuple):
    version: str
    commit: str
    format: int  # of what it stores

    def __str__(self):
        return self.version

    def checkout(self):
        """A folder in which `python -m processor` is this release. It is built on first use."""
        done, partial = _CACHE / self.commit, _CACHE / f"{self.commit}.partial"
        _CACHE.mkdir(parents=True, exist_ok=True)
        with (_CACHE / f"{self.commit}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not done.is_dir():
                archive = self._archive()
                shutil.rmtree(partial, ignore_errors=True)
                partial.mkdir()
                subprocess.run(["tar", "-x"], input=archive, cwd=partial, check=True)
                build = [sys.executable, "setup.py", "-q", "build_ext", "-i"]
                subprocess.run(build, cwd=partial, check=True)
                partial.rename(done)
        return done

    def _archive(self):
        command = ["git", "-C", _REPOSITORY, "archive", self.commit]
        done = shutil.which("git") and subprocess.run(command, capture_output=True)
        if not done or done.returncode:
            lacking(
                f"release {self} is built from commit {self.commit[:7]}, which git cannot find "
                "here. In a shallow clone, run `git fetch --unshallow`"
                + (f". Git says: {done.stderr.decode().strip()}" if done else "")
            )
        return done.stdout


RELEASES = (
    Release("0.1.0", "e797631abf5f6dd55cdd68eb06a840aede941edd", 1),
    Release("0.2.0", "01fa833d915b8e66bdc2c61f1a3c92235c930aa4", 2),
)


def since(version):
    """The release of that version, and all later ones."""
    return RELEASES[[release.version for release in RELEASES].index(version) :]
