"""`occlusion-tracking eval`: scores result files against OTB or MOTChallenge truth."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..evaluation import mot_scores, read_multi, read_single, success_auc
from ..io.annotations import read_mot_truth, read_otb
from ..io.results import FORMATS
from .process import warn

OTB_TRUTH, MOT_TRUTH = "groundtruth_rect.txt", "gt/gt.txt"
_HEADINGS = {
    OTB_TRUTH: ("success AUC",),
    MOT_TRUTH: ("MOTA", "IDF1", "HOTA", "ID switches", "false positives", "misses"),
}


def register(commands: Any) -> None:
    parser = commands.add_parser("eval", help="score results against OTB or MOTChallenge truth")
    parser.set_defaults(run=run)
    add = parser.add_argument
    add("truth", metavar="TRUTH", type=Path, help="a sequence's folder, or a folder of sequences")
    add(
        "results",
        metavar="RESULTS",
        type=Path,
        help="a result file, or a folder with SEQUENCE.txt, .csv or .jsonl for each",
    )


def run(options: argparse.Namespace) -> None:
    layout, sequences = _sequences(options.truth.expanduser())
    score = _single if layout == OTB_TRUTH else _multi
    rows = [
        (name, *score(sequences[name], path))
        for name, path in _result_files(options.results.expanduser(), list(sequences)).items()
    ]
    if len(rows) > 1:
        columns = list(zip(*rows, strict=True))[1:]
        overall = (sum(c) if isinstance(c[0], int) else float(np.mean(c)) for c in columns)
        rows.append(("overall", *overall))
    _print_table([("sequence", *_HEADINGS[layout]), *rows])


def _sequences(folder: Path) -> tuple[str, dict[str, Path]]:
    """The layout, and each sequence's truth file."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder; give the one with {OTB_TRUTH} or {MOT_TRUTH}")
    places = [folder.resolve()]
    if not any((folder / layout).is_file() for layout in _HEADINGS):
        places = sorted(folder.iterdir())
    found = {
        layout: files
        for layout in _HEADINGS
        if (files := {p.name: p / layout for p in places if (p / layout).is_file()})
    }
    if len(found) > 1:
        raise InputError(f"{folder} mixes OTB and MOTChallenge sequences; score them apart")
    if not found:
        raise InputError(f"neither {folder} nor its subfolders have {OTB_TRUTH} or {MOT_TRUTH}")
    return found.popitem()


def _result_files(results: Path, names: list[str]) -> dict[str, Path]:
    if not results.exists():
        raise InputError(f"{results} does not exist")
    if not results.is_dir():
        if len(names) > 1 and results.stem not in names:
            raise InputError(f"{results} is not named after a sequence; give its sequence's folder")
        return {names[0] if len(names) == 1 else results.stem: results}
    files = {}
    for name in names:
        paths = [p for suffix in FORMATS if (p := results / f"{name}{suffix}").is_file()]
        if len(paths) > 1:
            raise InputError(f"{paths[0]} and {paths[1].name} are both results for {name}")
        if paths:
            files[name] = paths[0]
    if not files:
        raise InputError(f"{results} has no result for any sequence, such as {names[0]}.txt")
    if missing := [name for name in names if name not in files]:
        warn(f"left out, for want of a result: {', '.join(missing)}")
    return files


def _single(truth_file: Path, result_file: Path) -> tuple[float]:
    truth, boxes = read_otb(truth_file), read_single(result_file)
    if len(boxes) > len(truth):
        raise InputError(
            f"{result_file} has {len(boxes)} frames, but {truth_file} has {len(truth)}"
        )
    if len(boxes) < len(truth):
        warn(f"{result_file} ends at frame {len(boxes)} of {len(truth)}; the rest count as failed")
    return (success_auc(boxes, truth),)


def _multi(truth_file: Path, result_file: Path) -> tuple[float | int, ...]:
    truth = read_mot_truth(truth_file)
    if not truth:
        raise InputError(f"{truth_file} has no boxes that count")
    return mot_scores(read_multi(result_file), truth)


def _print_table(rows: Sequence[Sequence[Any]]) -> None:
    cells = [[f"{v:.3f}" if isinstance(v, float) else str(v) for v in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for name, *values in cells:
        print(name.ljust(widths[0]), *map(str.rjust, values, widths[1:]), sep="  ")
