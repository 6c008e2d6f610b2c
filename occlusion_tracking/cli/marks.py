"""Targets as they are typed: the --box and --outline options."""

import argparse
import math
import re
from itertools import takewhile

from ..config import TargetConfig
from ..errors import InputError
from ..tracker import Tracker

_PLAIN = str.maketrans("()[]\N{MINUS SIGN}", "    -")
_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|nan|inf)", re.IGNORECASE)
_OUTLINE_FLAG = re.compile(r"--outl(i|in|ine)?")


def register(parser: argparse.ArgumentParser) -> None:
    """Both options fill `marks`, so that ids follow the order of the command line."""
    for kind, numbers, summary in (
        ("box", "X,Y,W,H", "a target in the first frame; repeat for more"),
        ("outline", "X1,Y1,X2,Y2,...", "a target by three or more points in order around its edge"),
    ):
        parser.add_argument(
            f"--{kind}",
            dest="marks",
            action="append",
            default=[],
            type=lambda text, kind=kind: (kind, text),  # type: ignore[misc]
            metavar=f"[NAME=]{numbers}",
            help=summary,
        )


def add_marks(tracker: Tracker, marks: list[tuple[str, str]]) -> None:
    for kind, text in marks:
        if kind == "box":
            tracker.add_target(*parse_box(text))
        else:
            outline, name = parse_outline(text)
            tracker.add_target(name=name, outline=outline)


def as_option(mark: TargetConfig) -> str:
    """The words that give the same mark again."""
    numbers = ",".join(f"{value:.10g}" for value in mark.box or mark.outline or ())
    return f"--box {numbers}" if mark.box else f"--outline {numbers}"


def attach_values(arguments: list[str]) -> list[str]:
    """Joins each mark into one word, or argparse would take a negative number for a flag."""
    words, joined = list(arguments), []
    input_is_first = len(words) > 1 and not words[1].startswith("-")
    while words:
        if (word := words.pop(0)) == "--box":
            count = _box_words(words)
        elif _OUTLINE_FLAG.fullmatch(word):
            count = _outline_words(words, input_may_follow=not input_is_first)
        else:
            joined.append(word)
            continue
        joined.append(f"{word}={' '.join(words[:count])}")
        del words[:count]
    return joined


def _box_words(words: list[str]) -> int:
    spaced = len(words) >= 4 and all(re.fullmatch(r"(.*=)?-?[\d.]+,?", w) for w in words[:4])
    return 4 if spaced else 1


def _outline_words(words: list[str], input_may_follow: bool) -> int:
    if not words or words[0].startswith("--"):
        return 0
    more = list(takewhile(lambda word: all(map(_NUMBER.fullmatch, _cells(word))), words[1:]))
    cells = _cells(" ".join([words[0].rpartition("=")[2], *more]))
    # A whole number that is left over from the pairs may be the input: camera 0.
    is_input = input_may_follow and bool(more) and more[-1].isdigit() and len(cells) % 2 == 1
    return 1 + len(more) - is_input


def _cells(text: str) -> list[str]:
    """Semicolons count only where there are no commas, which could then be decimal ones."""
    return text.translate(_PLAIN).replace("," if "," in text else ";", " ").split()


def parse_box(text: str) -> tuple[list[float], str | None]:
    name, equals, numbers = text.rpartition("=")
    try:
        x, y, w, h = map(float, numbers.strip("()[] ").replace(",", " ").split())
    except ValueError:
        raise InputError(f"--box '{text}' must be X,Y,W,H or NAME=X,Y,W,H") from None
    return [x, y, w, h], name if equals else None


def parse_outline(text: str) -> tuple[list[float], str | None]:
    name, equals, numbers = text.rpartition("=")
    option = f"--outline '{_abridged(text)}'"
    values = []
    for cell in _cells(numbers):
        try:
            values.append(float(cell))
        except ValueError:
            raise InputError(
                f"{option}: '{_abridged(cell)}' is not a number; give [NAME=]X1,Y1,X2,Y2,..."
            ) from None
        if not math.isfinite(values[-1]):
            raise InputError(f"{option}: '{_abridged(cell)}' is not a finite number")
    if len(values) < 5:
        hint = "; X,Y,W,H goes with --box" * (len(values) == 4)
        raise InputError(f"{option} has fewer than three points{hint}")
    if len(values) % 2:
        raise InputError(
            f"{option} has an odd count of numbers ({len(values)}); each point takes an X and a Y"
        )
    return values, name if equals else None


def _abridged(text: str, length: int = 40) -> str:
    """On one line. A pasted outline has hundreds of numbers."""
    text = " ".join(text.split())
    return text if len(text) <= length else f"{text[:length]}..."
