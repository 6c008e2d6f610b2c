"""Which files make up a bag. Unlike reading it, this needs no library."""

import os
import re
from collections.abc import Callable
from pathlib import Path

from ..image_files import IMAGE_SUFFIXES
from ..series import natural_key

BAG_SUFFIXES = (".bag", ".db3", ".mcap")
ZSTD_SUFFIXES = (".zstd", ".zst")
_PART = re.compile(r"(.+)_\d+\.(db3|mcap)")


def bag_parts(path: Path, warn: Callable[[str], None]) -> list[Path]:
    """A bag's folder, or its files in order. Empty if `path` is no bag."""
    if path.name == "metadata.yaml" and path.is_file():
        return [path.parent]
    if path.is_dir():
        return _folder_parts(path)
    if not (_is_bag(path.name) and path.exists()):
        return []
    parts = _recordings(path.parent).get(_recording(path.name), [])
    if len(parts) > 1:
        warn(f"{path} is one of {len(parts)} files of a recording; give their folder to read all")
    return [path]


def bags_in(folder: Path) -> list[Path]:
    return sorted((folder / name for name in os.listdir(folder) if _is_bag(name)), key=natural_key)


def _folder_parts(folder: Path) -> list[Path]:
    if (folder / "metadata.yaml").is_file() and bags_in(folder):
        return [folder]
    # A recorder that was cut off leaves NAME_0.db3, NAME_1.db3 and no metadata.
    recordings = _recordings(folder)
    pictures = tuple(IMAGE_SUFFIXES - {".npy"})
    if len(recordings) > 1 or any(name.lower().endswith(pictures) for name in os.listdir(folder)):
        return []
    unnumbered = [f"{folder.resolve().name}{suffix}" for suffix in (".db3", ".mcap")]
    alone = [path for path in bags_in(folder) if _plain(path.name) in unnumbered][:1]
    return next(iter(recordings.values()), alone)


def _recordings(folder: Path) -> dict[str | None, list[Path]]:
    """The numbered files of each. One that was still being compressed is taken as it was before."""
    recordings: dict[str | None, dict[str, Path]] = {}
    for path in bags_in(folder):
        if name := _recording(path.name):
            recordings.setdefault(name, {}).setdefault(_plain(path.name), path)
    return {name: list(parts.values()) for name, parts in recordings.items()}


def _recording(name: str) -> str | None:
    part = _PART.fullmatch(_plain(name))
    return part[1] if part else None


def _plain(name: str) -> str:
    return name.rpartition(".")[0] if name.endswith(ZSTD_SUFFIXES) else name


def _is_bag(name: str) -> bool:
    return _plain(name).endswith(BAG_SUFFIXES)
