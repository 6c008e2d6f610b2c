"""Joins the series that are one sequence with a label in each name: 3_open.png, 4_closed.png."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from .file_times import named_times, number_columns
from .series import Series, is_picture

_MIN_STEP, _MAX_STEP = 0.5, 5.0  # from one frame's number to the next, over the usual step


class _Frame(NamedTuple):
    number: float
    name: str
    series: Series


def sequences(roles: Mapping[Series, frozenset[str]]) -> Iterator[tuple[Series, list[Series]]]:
    """Each joined series and its parts, among those of one folder.

    `roles` are the words, such as left or mask, that may mean another stream and not a label.
    """
    numbered = [s for s in roles if is_picture(s.names[0]) and number_columns(s.stems)]
    pictures = [s for s in numbered if "depth" not in roles[s]]
    if (frames := _in_order(pictures)) and _is_one_stream(frames):
        yield _joined(frames), pictures
        numbered = [s for s in numbered if s not in pictures]
    alike = defaultdict(list)
    for series in numbered:
        alike[roles[series]].append(series)
    for parts in alike.values():
        parts = _without_strays(parts)
        if (frames := _in_order(parts)) and not _are_simultaneous(frames, parts):
            yield _joined(frames), parts


def _frames(parts: list[Series]) -> list[_Frame]:
    """A frame's number is the first that changes. A lone file's is where the longest has it."""
    frames, usual = [], None
    for series in sorted(parts, key=lambda s: -len(s.names)):
        columns = number_columns(series.stems)
        varying = (place for place, column in enumerate(columns) if len(set(column)) > 1)
        place = next(varying, min(usual or 0, len(columns) - 1))
        usual = place if usual is None else usual
        numbers = map(float, columns[place])
        frames += [_Frame(*pair, series) for pair in zip(numbers, series.names, strict=True)]
    return sorted(frames, key=lambda frame: frame.number)


def _in_order(parts: list[Series]) -> list[_Frame]:
    """Nothing unless there are several parts, and no number repeats."""
    frames = _frames(parts) if len(parts) > 1 else []
    return frames if all(_steps(frames)) else []


def _without_strays(parts: list[Series]) -> list[Series]:
    """A lone file, such as calibration_640.png, needs a number near those of the others."""
    long = [s for s in parts if len(s.names) > 1]
    if not long or len(long) == len(parts):
        return long
    frames = _frames(parts)
    inner = [frame for frame in frames if len(frame.series.names) > 1]
    reach = _MAX_STEP * median(_steps(inner))
    low, high, taken = inner[0].number - reach, inner[-1].number + reach, {f.number for f in inner}
    return long + [f.series for f in frames if low <= f.number <= high and f.number not in taken]


def _is_one_stream(frames: list[_Frame]) -> bool:
    """Whether the numbers go on steadily, and the series do not just take turns."""
    steps = _steps(frames)
    usual = median(steps)
    is_steady = _MIN_STEP * usual <= min(steps) and max(steps) <= _MAX_STEP * usual
    return is_steady and 2 * _switches(frames) < len(steps)


def _are_simultaneous(frames: list[_Frame], parts: list[Series]) -> bool:
    """The stamps of two cameras do not repeat either."""
    overlap = _switches(frames) >= len(parts)
    return overlap and not _is_one_stream(frames) and any(named_times(s.stems) for s in parts)


def _steps(frames: list[_Frame]) -> list[float]:
    return [after.number - before.number for before, after in pairwise(frames)]


def _switches(frames: list[_Frame]) -> int:
    return sum(before.series is not after.series for before, after in pairwise(frames))


def _joined(frames: list[_Frame]) -> Series:
    names, first = [frame.name for frame in frames], frames[0].series
    place, slash, _ = first.label.rpartition("/")
    return Series(first.folder, f"{place}{slash}{names[0]}..{names[-1]}", names)
