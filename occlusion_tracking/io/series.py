"""Sorts the files of a folder into series, such as left*.png and right*.png."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

from .file_times import AM_PM, NUMBER, number_columns
from .image_files import IMAGE_SUFFIXES, RAW_SUFFIXES

_VIEW = re.compile(r"(?<![a-z])(c|cam|camera|ch|channel|infrared|ir|sensor|view)[ _-]?$", re.I)
_MAX_VIEWS = 4  # that a last number of one digit may stand for


@dataclass(eq=False)
class Series:
    folder: Path
    label: str  # its path from the input, with * for the numbers that change
    names: list[str]  # in natural order, or by frame number if it was joined

    @property
    def suffix(self) -> str:
        return os.path.splitext(self.names[0])[1].lower()

    @property
    def stems(self) -> list[str]:
        return _stems(self.names)

    def __str__(self) -> str:
        return f"{self.label} ({len(self.names)})"


def natural_key(path: Path | str) -> tuple[list[int | str], str]:
    """Sorts frame2 before frame10."""
    name = os.path.basename(path)
    parts = re.split(r"(\d+)", name.lower())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name


def image_names(folder: Path) -> Iterator[str]:
    """Also of images that cannot be read, so that those can be named."""
    suffixes = tuple(IMAGE_SUFFIXES | RAW_SUFFIXES)
    with os.scandir(folder) as entries:
        for entry in entries:
            name = entry.name
            if name.lower().endswith(suffixes) and name[0] != "." and not entry.is_dir():
                yield name


def find_series(folder: Path, prefix: str = "") -> list[Series]:
    """`prefix` starts their labels."""
    by_pattern: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for name in image_names(folder):
        stem, suffix = os.path.splitext(name.lower())
        by_pattern[NUMBER.sub("*", AM_PM.sub("am", stem))][suffix].append(name)
    groups = [names for kinds in by_pattern.values() for names in _across_formats(kinds)]
    singles = [names[0] for names in groups if len(names) == 1 and is_picture(names[0])]
    # Names without a pattern, such as a.png and b.png, are one series.
    if len(singles) > 1 and _unpatterned(singles, [g for g in groups if is_picture(g[0])]):
        whole = [name for names in groups for name in names if is_picture(name)]
        rest = [_series(folder, prefix, names) for names in groups if not is_picture(names[0])]
        return [Series(folder, f"{prefix}*", sorted(whole, key=natural_key)), *rest]
    return [_series(folder, prefix, view) for names in groups for view in _views(names)]


def is_picture(name: str) -> bool:
    return os.path.splitext(name)[1].lower() in IMAGE_SUFFIXES - {".npy"}


def _unpatterned(singles: list[str], groups: list[list[str]]) -> bool:
    if sum("depth" in name.lower() for name in singles) == 1 and len(groups) == 2:
        return False  # one picture and its depth
    largest = max(map(len, groups))
    return largest == 1 or (2 * len(singles) > len(groups) and 4 * largest < sum(map(len, groups)))


def _stems(names: Iterable[str]) -> list[str]:
    return [name.rpartition(".")[0] for name in names]


def _across_formats(kinds: dict[str, list[str]]) -> list[list[str]]:
    """1.png and 2.jpg are one series. 1.png and 1.jpg are of two."""
    groups = list(kinds.values())
    alike = len(groups) > 1 and all(is_picture(names[0]) for names in groups)
    if alike and all({*_stems(a)}.isdisjoint(_stems(b)) for a, b in combinations(groups, 2)):
        return [[name for names in groups for name in names]]
    return groups


def _views(names: list[str]) -> list[list[str]]:
    """Splits cam0_7 from cam1_7, and 7_0 from 7_1."""
    stems = _stems(names)
    columns, before = number_columns(stems), NUMBER.split(stems[0])
    varying = [place for place, column in enumerate(columns) if len(set(column)) > 1]
    for place in varying if len(varying) > 1 else ():
        values = set(columns[place])
        few = len(values) <= _MAX_VIEWS and max(map(len, values)) == 1
        trailing = place == varying[-1] and few and len(names) > len(values) ** 2
        if trailing or _VIEW.search(before[place]):
            views = defaultdict(list)
            for value, name in zip(columns[place], names, strict=True):
                views[value].append(name)
            return [view for names in views.values() for view in _views(names)]
    return [names]


def _series(folder: Path, prefix: str, names: list[str]) -> Series:
    names.sort(key=natural_key)
    stem, suffix = os.path.splitext(names[0])
    numbers = (c[0] if len(set(c)) == 1 else "*" for c in number_columns(_stems(names)))
    mixed = not all(name.lower().endswith(suffix.lower()) for name in names)
    label = NUMBER.sub(lambda _: next(numbers), stem) + (".*" if mixed else suffix)
    return Series(folder, prefix + label, names)
