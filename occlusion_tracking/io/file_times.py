"""When image files were taken, by their names or by a list beside them. Times are nanoseconds."""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime, timezone
from itertools import pairwise
from pathlib import Path
from statistics import median, pstdev
from typing import NamedTuple

NUMBER = re.compile(r"\d+(?:\.\d+)?", re.ASCII)
_DATE = re.compile(
    r"(?<!\d)(20\d\d)\D?(\d\d)\D?(\d\d)\D{0,4}(\d\d)\D?(\d\d)\D?(\d\d)(?:\D?(\d+))?", re.ASCII
)
AM_PM = re.compile(r"(?<![a-z])([ap])m(?![a-z])", re.IGNORECASE)
_SECOND = 10**9
_UNITS = {"s": _SECOND, "ms": 10**6, "us": 10**3, "ns": 1}
_UNIT_NAMES = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
_UNIX_TIMES = range(10**18, 4 * 10**18)  # the years 2001 to 2096
_MIN_STEP_NS = 2 * 10**6  # numbers that would be closer in time than this are counts
_MAX_STEP_NS = 5 * _SECOND  # a unit that gives longer steps is unlikely
_MAX_CARRY_STEPS = 3  # from the last frame of one second to the first of the next


class Times(NamedTuple):
    ns: list[int]
    guessed_unit: str = ""  # if neither the names nor the size of their numbers settle it
    local: bool = False  # from dates, whose time zone is not known


def named_times(stems: Sequence[str], stamped: bool = False) -> Times | None:
    """The stamps in names that are given in natural order, or None if they only count.

    `stamped` says that their recorder is known to write stamps.
    """
    if len(stems) < 2:
        return None
    readings = _readings(stems, stamped)
    return next((times for times in readings if len(set(times.ns)) == len(stems)), None)


def number_columns(stems: Sequence[str]) -> list[tuple[str, ...]]:
    """The first number of each name, the second, and so on, as far as all names have one."""
    return list(zip(*map(NUMBER.findall, stems), strict=False))


def time_list(folder: Path) -> Path | None:
    """TUM's rgb.txt, EuRoC's data.csv, or KITTI's timestamps.txt or times.txt."""
    folder = folder.resolve()
    for path in (folder.parent / f"{folder.name}{suffix}" for suffix in (".txt", ".csv")):
        if path.is_file():
            with open(path, "rb") as file:
                if re.search(rb"(?m)^[\d.]+[ \t,;]+\S+\.[a-z]{3,4}\s*$", file.read(4096)):
                    return path
    places = (folder, folder.parent) if re.match("data|image", folder.name) else (folder,)
    lists = (place / name for place in places for name in ("timestamps.txt", "times.txt"))
    return next((path for path in lists if path.is_file()), None)


def listed_times(path: Path, names: Sequence[str]) -> Times | None:
    """From lines of a time and a file's name, or from one line for each file, in their order."""
    with open(path, encoding="utf-8-sig", errors="replace") as file:
        lines = [line.strip() for line in file if line.strip() and not line.startswith("#")]
    rows = (re.split(r"[\s,;]+", line) for line in lines)
    by_name = {row[1].rpartition("/")[2]: row[0] for row in rows if len(row) > 1}
    if all(name in by_name for name in names):
        lines = [by_name[name] for name in names]
    elif len(lines) != len(names) or not path.name.startswith("time"):
        return None
    plain = [re.sub(r"[\d.]+[eE][+-]?\d+", _without_exponent, line) for line in lines]
    return named_times(plain, stamped=True)


def _without_exponent(number: re.Match[str]) -> str:
    return f"{float(number[0]):.9f}" if number[0].count(".") < 2 else number[0]


def _readings(stems: Sequence[str], stamped: bool) -> Iterator[Times]:
    """The ways in which the names may hold times, from the surest."""
    if dates := _dates(stems):
        seconds = [int(taken.timestamp()) for taken, _ in dates]
        hours = {taken.hour for taken, _ in dates}
        unmarked = min(hours) > 0 and max(hours) == 12 and not AM_PM.search(stems[0])
        if unmarked and max(_steps(seconds)) > 3600:
            return  # on a 12-hour clock, 1 may come before 12 or after it
        if times := _joined(seconds, [digits for _, digits in dates], stamped):
            yield Times(times, local=True)
    columns = number_columns(stems)
    for wholes, parts in pairwise(columns):
        if all(text.isdecimal() for text in wholes + parts):
            seconds = [int(text) for text in wholes]
            repeats = seconds == sorted(seconds) and len(set(seconds)) < len(seconds)
            simulated = repeats and max(map(len, parts)) == 9
            clock = simulated or seconds[0] * _SECOND in _UNIX_TIMES
            if clock and (times := _joined(seconds, parts, stamped)):
                yield Times(times)
    units = [after.lower() for after in re.findall(NUMBER.pattern + "([A-Za-z]*)", stems[0])]
    varying = [(c, unit) for c, unit in zip(columns, units, strict=False) if len(set(c)) > 1]
    guesses = []
    for place, (column, unit) in enumerate(varying):
        values = _decimals(column)
        sure = unit if unit in _UNITS else _unix_unit(values)
        times = [value * _UNITS[sure] // _SECOND for value in values] if sure else []
        if sure and (sure != unit or not place or times == sorted(times)):  # not an exposure
            # A clock that started at boot passes through the size of Unix times in a larger unit.
            likely = sure == unit or _MIN_STEP_NS <= _step(times) < _MAX_STEP_NS
            yield Times(times, "" if likely else _UNIT_NAMES[sure])
        elif (guess := _guessed_unit(column, values)) and (not place or values == sorted(values)):
            times = [value * _UNITS[guess] // _SECOND for value in values]
            guesses.append(Times(times, _UNIT_NAMES[guess]))
    yield from guesses


def _dates(stems: Sequence[str]) -> list[tuple[datetime, str]]:
    """Each name's date and time as if in UTC, and the digits that follow. Empty if one has none."""
    dates = [date for stem in stems if (date := _DATE.search(stem))]
    # A day and a count, such as 20240501_000017, looks like a time just after midnight.
    counted = all(re.search(r"\D00\d{4}$", date[0]) and not date[7] for date in dates)
    if counted or len(dates) < len(stems):
        return []
    try:
        return [(_taken(date), date[7] or "0") for date in dates]
    except ValueError:
        return []


def _taken(date: re.Match[str]) -> datetime:
    year, month, day, hour, minute, second = map(int, date.groups()[:6])
    if hour <= 12 and (half := AM_PM.search(date.string, date.end(3))):
        hour = hour % 12 + 12 * (half[1].lower() == "p")
    return datetime(year, month, day, hour, minute, second, tzinfo=timezone.utc)


def _joined(seconds: Sequence[int], parts: Sequence[str], stamped: bool) -> list[int] | None:
    """The times, if the parts are fractions of the seconds: they carry over at an even pace.

    A count of frames does not, and nor does the time since a video began.
    """
    if max(map(len, parts)) > 9 or median(int(b) - int(a) for a, b in pairwise(parts)) == 1:
        return None
    times = _with_fractions(seconds, parts)
    carries = [b - a for a, b in pairwise(sorted(times)) if a // _SECOND != b // _SECOND]
    even = median(carries) <= _MAX_CARRY_STEPS * _step(times) if carries else stamped
    return times if even and _step(times) >= _MIN_STEP_NS else None


def _decimals(column: Sequence[str]) -> list[int]:
    """In billionths."""
    wholes, _, fractions = zip(*(text.partition(".") for text in column), strict=True)
    return _with_fractions([int(text) for text in wholes], [text or "0" for text in fractions])


def _with_fractions(wholes: Sequence[int], fractions: Sequence[str]) -> list[int]:
    """In billionths. Recorders write 1.05 s as 1.05, and also as 1.50000000, without padding."""

    def read(digits: int) -> list[int]:
        padded = (text.zfill(digits)[:9].ljust(9, "0") for text in fractions)
        return [whole * _SECOND + int(text) for whole, text in zip(wholes, padded, strict=True)]

    lengths = set(map(len, fractions))
    padding = any(text.startswith("0") for text in fractions if text != "0")
    if padding or len(lengths) == 1 or max(lengths) not in (3, 6, 9):
        return read(0)
    return min(read(0), read(max(lengths)), key=lambda times: pstdev(_steps(times)))


def _unix_unit(values: list[int]) -> str | None:
    for unit, size in _UNITS.items():
        if all(value * size // _SECOND in _UNIX_TIMES for value in (min(values), max(values))):
            return unit if _step(values) > _SECOND or unit == "s" else None  # or an id that counts
    return None


def _guessed_unit(column: Sequence[str], values: list[int]) -> str | None:
    """The unit that gives a camera's rate, if the numbers look like times and not like counts."""
    step = _step(values)
    if all(text.isdecimal() for text in column):
        # A count has a round stride, or has whole strides missing. A clock jitters.
        jitters = any(0 < abs(other - step) <= step / 10 for other in _steps(values))
        steady = median(abs(other - step) for other in _steps(values)) <= step / 10
        if not (step >= 10**4 * _SECOND or (jitters and steady)):
            return None
    elif step < _MIN_STEP_NS and len({len(text.partition(".")[2]) for text in column}) == 1:
        return None  # such as cam0.0001
    units = (u for u, size in _UNITS.items() if step * size // _SECOND < _MAX_STEP_NS)
    return next(units, None)


def _steps(times: list[int]) -> list[int]:
    return [after - before for before, after in pairwise(sorted(times))]


def _step(times: list[int]) -> int:
    steps = sorted(_steps(times))
    return steps[(len(steps) - 1) // 2]
