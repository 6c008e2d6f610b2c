"""Output files that replace an earlier one only when the run did not fail."""

import os
from abc import ABC, abstractmethod
from itertools import count
from pathlib import Path

from ..errors import InputError


class Output(ABC):
    """Writes to NAME.partial.SUFFIX, and moves that into place at the end."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(os.path.expanduser(path))
        if self.path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        # An existing file may hold all that is left of a failed run.
        marks = (f"partial{number if number > 1 else ''}" for number in count(1))
        names = (
            self.path.with_name(f"{self.path.stem}.{mark}{self.path.suffix}") for mark in marks
        )
        self.partial = next(name for name in names if not os.path.lexists(name))
        self.frames = 0
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self.partial.touch()
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None

    def finish(self, failed: bool = False) -> Path | None:
        """Returns where the frames so far are, if there were any."""
        self._close()
        if not self.frames:
            self.partial.unlink(missing_ok=True)
            return None
        if failed:
            return self.partial
        os.replace(self.partial, self.path)
        return self.path

    @abstractmethod
    def _close(self) -> None: ...
