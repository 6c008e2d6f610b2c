"""Writes a page that sums up a run."""

from pathlib import Path
from typing import Protocol

import numpy as np

from ..errors import InputError
from ..scene import Scene
from .output import Output


class Page(Protocol):
    def add(self, scene: Scene, image: np.ndarray) -> None: ...
    def html(self) -> str: ...


class PageOutput(Output):
    def __init__(self, path: str | Path, page: Page) -> None:
        if Path(path).suffix.lower() not in (".html", ".htm"):
            raise InputError(f"{path}: a report's name must end in .html")
        super().__init__(path)
        self._page = page

    def write(self, scene: Scene, image: np.ndarray) -> None:
        self._page.add(scene, image)
        self.frames += 1

    def _close(self) -> None:
        if self.frames:
            self.partial.write_text(self._page.html(), encoding="utf-8", errors="replace")
