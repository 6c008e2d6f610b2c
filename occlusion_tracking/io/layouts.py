"""Finds the pictures and the depth images among the series that a recorder left."""

import os
import re
from collections import Counter
from collections.abc import Iterator
from fnmatch import fnmatchcase
from pathlib import Path

from ..errors import InputError
from .bags.files import bags_in
from .image_files import COMMON_SUFFIXES, IMAGE_SUFFIXES, read_frames, unreadable
from .joining import sequences
from .series import Series, find_series, image_names, natural_key

_COLOUR = {"bgr", "color", "colors", "colour", "rgb", "rgbs"}
_PICTURE = {"cam", "camera", "frame", "frames", "gray", "grey", "image", "images", "img", "imgs"}
_FIRST_VIEW, _SECOND_VIEW = {"l", "left"}, {"r", "right"}
_INFRARED = {"infra", "infrared", "ir", "thermal"}
_DEPTH = {"d", "dep", "depth", "depthmap", "depths", "dpt"}
_ALIGNED = {"aligned", "registered", "transformed"}
_DERIVED = {"annotated", "conf", "confidence", "disp", "disparity", "flow", "gt", "label", "labels"}
_DERIVED |= {"mask", "masks", "normal", "normals", "overlay", "preview", "seg", "small", "vis"}
_DERIVED |= {"segmentation", "thumb", "thumbnail", "thumbnails", "thumbs"}
_STREAMS = _COLOUR | _FIRST_VIEW | _SECOND_VIEW | _INFRARED | _DEPTH | _DERIVED
_CONTAINERS = {"data", "mav", "results"}
_FOLDERS = _COLOUR | _PICTURE | _FIRST_VIEW | _SECOND_VIEW | _INFRARED | _DEPTH | _CONTAINERS
_VIDEO_SUFFIXES = (".avi", ".mkv", ".mov", ".mp4", ".webm")
_MAX_NESTING = 3  # as in EuRoC's mav0/cam0/data
_MAX_LISTED = 6


class Layout:
    """The series of a folder and of its subfolders, as far as their names are a recorder's."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._unread: list[str] = []  # subfolders of other names that hold images
        self._series = list(self._walk(folder, ""))
        here = folder.resolve()
        if self._series and _COLOUR & {*_words(here.name)}:
            for sibling in sorted(here.parent.iterdir()):
                if _words(sibling.name) in (["depth"], ["depths"]) and sibling.is_dir():
                    self._series += find_series(sibling, f"../{sibling.name}/")
        self._words = _telling_words(self._series)
        for place in dict.fromkeys(series.folder for series in self._series):
            self._join_sequences(place)

    def pictures(self, wanted: str | None = None) -> Series:
        if wanted:
            return self.named(wanted)
        inside = [s for s in self._series if not s.label.startswith("../")]
        if not (readable := [s for s in inside if s.suffix in IMAGE_SUFFIXES]):
            raise self._no_pictures(inside)
        # A few strays do not outweigh a long series whose name happens to sound like a mask's.
        stray = max(1, max(len(series.names) for series in readable) // 10)
        plain = [s for s in readable if not self._words[s] & (_DEPTH | _DERIVED)]
        plain = [s for s in plain if len(s.names) > stray] or readable
        longest = max(len(series.names) for series in plain)
        return min((s for s in plain if 2 * len(s.names) > longest), key=self._rank)

    def depths(self, pictures: Series) -> list[Series]:
        """The series whose names call them depth, from the likeliest to be aligned."""
        if pictures not in self._words or self._words[pictures] & _DEPTH:
            return []
        if pictures is not self.pictures():  # it may be another camera's
            return []
        others = [s for s in self._series if s is not pictures and s.suffix in IMAGE_SUFFIXES]
        wrong = _DERIVED - {"gt"} | _SECOND_VIEW - self._words[pictures]
        named = [s for s in others if self._words[s] & _DEPTH and not self._words[s] & wrong]
        named.sort(key=lambda s: (not self._words[s] & _ALIGNED, -len(s.names)))
        return named or [s for s in others if _is_depth_twin(s, pictures)]

    def named(self, wanted: str) -> Series:
        """By its label, by its folder, or as all the files of one folder that match a pattern."""
        for series in self._series:
            if series.label == wanted and series.suffix in IMAGE_SUFFIXES:
                return series
        path = self.folder / wanted
        folder, pattern = (path, "*") if path.is_dir() else (path.parent, path.name)
        found = image_names(folder) if folder.is_dir() else ()
        names = [name for name in found if fnmatchcase(name, pattern)]
        names = [name for name in names if Path(name).suffix.lower() in IMAGE_SUFFIXES]
        if not names:
            raise InputError(
                f"{self.folder} is not a bag, and has no images named '{wanted}'; "
                f"it has {self.others() or 'none'}"
            )
        return Series(folder, wanted, sorted(names, key=natural_key))

    def others(self, *used: Series | None) -> str:
        """A list of the images that are in none of the `used` series."""
        chosen = [series for series in used if series]
        left = [s for s in self._series if not any(_covers(c, s) for c in chosen)]
        left.sort(key=lambda series: (-len(series.names), series.label))
        unread = [n for n in self._unread if all(c.folder != self.folder / n for c in chosen)]
        listed = [*map(str, left), *unread]
        more = f" and {len(listed) - _MAX_LISTED} more" if len(listed) > _MAX_LISTED else ""
        return ", ".join(listed[:_MAX_LISTED]) + more

    def recordings(self) -> list[Path]:
        """The bags and videos in the folder."""
        videos = (n for n in os.listdir(self.folder) if n.lower().endswith(_VIDEO_SUFFIXES))
        return [*bags_in(self.folder), *(self.folder / name for name in sorted(videos))]

    def _walk(self, folder: Path, prefix: str) -> Iterator[Series]:
        yield from find_series(folder, prefix)
        with os.scandir(folder) as entries:
            inner = sorted(e.name for e in entries if e.is_dir() and e.name[0] != ".")
        for name in inner:
            if not os.access(folder / name, os.R_OK | os.X_OK):
                continue
            if _FOLDERS & {*_words(name)} and prefix.count("/") < _MAX_NESTING:
                yield from self._walk(folder / name, f"{prefix}{name}/")
            elif next(image_names(folder / name), None):
                self._unread.append(f"{prefix}{name}/")

    def _join_sequences(self, folder: Path) -> None:
        roles = {
            s: frozenset(self._words[s] & _STREAMS) for s in self._series if s.folder == folder
        }
        for whole, parts in sequences(roles):
            self._words[whole] = set.intersection(*(self._words.pop(part) for part in parts))
            self._series = [*(s for s in self._series if s in self._words), whole]

    def _rank(self, series: Series) -> tuple[object, ...]:
        words, place = self._words[series], series.label.rpartition("/")[0]
        return (
            series.suffix not in COMMON_SUFFIXES,
            bool(words & (_DEPTH | _DERIVED)),
            place not in ("img", "img1"),  # OTB's and MOTChallenge's layouts
            not words & _COLOUR,
            bool(place),
            bool(words & (_SECOND_VIEW | _INFRARED)),
            len(words),  # 7.png before 7_edges.png
            natural_key(series.label.replace("/", " ")),
        )

    def _no_pictures(self, raw: list[Series]) -> InputError:
        if raw:
            return unreadable(raw[0].folder / raw[0].names[0])
        if bags := bags_in(self.folder):
            return InputError(
                f"{self.folder} is not itself a bag; name one in it, such as {bags[0]}"
            )
        if inner := [*self.recordings(), *(self.folder / name for name in self._unread)]:
            return InputError(
                f"{self.folder} holds no images; name what is in it, such as {inner[0]}"
            )
        return InputError(f"{self.folder} holds no images ({', '.join(sorted(IMAGE_SUFFIXES))})")


def _words(text: str) -> list[str]:
    return [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", text)]


def _telling_words(series: list[Series]) -> dict[Series, set[str]]:
    """The words of each label, less a title that all those of several files share."""
    counts = {s: Counter(_words(s.label.rpartition(".")[0])) for s in series}
    long = [counts[s] for s in series if len(s.names) > 1]
    shared = long[0].copy() if len(long) > 1 else Counter[str]()
    for words in long:
        shared &= words
    return {s: set(words - shared) for s, words in counts.items()}


def _is_depth_twin(series: Series, pictures: Series) -> bool:
    """Such as a 16-bit 7.png beside 7.jpg. A TIFF there is more often a thermal image."""
    twin = series.label.rpartition(".")[0] == pictures.label.rpartition(".")[0]
    if not twin or series.suffix not in (".png", ".npy", ".pfm"):
        return False
    try:
        samples = next(read_frames(series.folder / series.names[0]))
    except InputError:
        return False
    return samples.ndim == 2 and samples.itemsize > 1


def _covers(chosen: Series, series: Series) -> bool:
    same = chosen.folder.resolve() == series.folder.resolve()
    return chosen is series or (same and set(chosen.names).issuperset(series.names))
