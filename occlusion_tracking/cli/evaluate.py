"""`occlusion-tracking eval`: scores result files against true boxes or outlines."""

import argparse
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..evaluation import outline_scores, success_auc
from ..evaluation.answers import read_multi_rows, read_target_boxes, read_target_contours
from ..evaluation.mot import score_rows
from ..evaluation.outlines import WITHIN_PX
from ..io.annotations import read_mot_truth_rows, read_otb
from ..io.outline_file import OutlineFile
from ..io.results import FORMATS
from .process import warn

OTB_TRUTH, MOT_TRUTH, OUTLINE_TRUTH = "groundtruth_rect.txt", "gt/gt.txt", "outlines.txt"
_HEADINGS = {
    OTB_TRUTH: ("success AUC",),
    OUTLINE_TRUTH: (f"within {WITHIN_PX} px", "false", "median error (px)"),
    MOT_TRUTH: ("MOTA", "IDF1", "HOTA", "ID switches", "false positives", "misses"),
}
_ANY_TRUTH = f"{OTB_TRUTH}, {OUTLINE_TRUTH} or {MOT_TRUTH}"
_Scores = dict[str, float]  # by heading


def register(commands: Any) -> None:
    parser = commands.add_parser("eval", help="score results against true boxes or outlines")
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
    sequences = _sequences(options.truth.expanduser())
    results = _result_files(options.results.expanduser(), list(sequences))
    scores = {name: _score(sequences[name], path) for name, path in results.items()}
    if unscored := [
        results[name].name
        for name, row in scores.items()
        if OUTLINE_TRUTH in sequences[name] and _HEADINGS[OUTLINE_TRUTH][0] not in row
    ]:
        problem = f"outlines need a .jsonl result; there are no contours in {', '.join(unscored)}"
        if not any(scores.values()):
            raise InputError(problem)
        warn(problem)
    _print_table(_table(scores))


def _sequences(folder: Path) -> dict[str, dict[str, Path]]:
    """Each sequence's truth files, by layout."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder; give the one with {_ANY_TRUTH}")
    places = [folder.resolve()] if _truth_files(folder) else sorted(folder.iterdir())
    found = {place.name: files for place in places if (files := _truth_files(place))}
    layouts = {layout for files in found.values() for layout in files}
    if {OTB_TRUTH, MOT_TRUTH} <= layouts:
        raise InputError(f"{folder} mixes OTB and MOTChallenge sequences; score them apart")
    if not found:
        raise InputError(f"neither {folder} nor its subfolders have {_ANY_TRUTH}")
    return found


def _truth_files(folder: Path) -> dict[str, Path]:
    return {layout: folder / layout for layout in _HEADINGS if (folder / layout).is_file()}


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


def _score(truth_files: dict[str, Path], result_file: Path) -> _Scores:
    scorers = {OTB_TRUTH: _single, OUTLINE_TRUTH: _outlines, MOT_TRUTH: _multi}
    scores: _Scores = {}
    for layout, truth_file in truth_files.items():
        try:
            values = scorers[layout](truth_file, result_file)
        except MemoryError:
            raise InputError(
                f"there is too little memory to score {result_file} against {truth_file}; "
                "check their frame numbers, or score the sequence in parts"
            ) from None
        if values:
            scores.update(zip(_HEADINGS[layout], values, strict=True))
    return scores


def _single(truth_file: Path, result_file: Path) -> tuple[float, ...]:
    truth, target = read_otb(truth_file), read_target_boxes(result_file)
    _check_length(result_file, target.length, truth_file, len(truth))
    return (success_auc(target.held(), truth),)


def _outlines(truth_file: Path, result_file: Path) -> tuple[float, ...]:
    """Empty if the result has no contours."""
    if (found := read_target_contours(result_file)) is None:
        return ()
    (length, contours), truth = found, OutlineFile(truth_file)
    if not truth.labelled:
        raise InputError(f"{truth_file} has no labelled frame")
    _check_length(result_file, length, truth_file, truth.length)
    return outline_scores(map(contours.get, truth.labelled), truth.outlines())


def _check_length(result_file: Path, frames: int, truth_file: Path, rows: int) -> None:
    if frames > rows:
        raise InputError(f"{result_file} has {frames} frames, but {truth_file} has {rows}")
    if frames < rows:
        warn(
            f"{result_file} ends at frame {frames} of {rows} in {truth_file.name}; "
            "the rest count as failed"
        )


def _multi(truth_file: Path, result_file: Path) -> tuple[float, ...]:
    truth = read_mot_truth_rows(truth_file)
    if not len(truth):
        raise InputError(f"{truth_file} has no boxes that count")
    return score_rows(read_multi_rows(result_file), truth)


def _table(scores: dict[str, _Scores]) -> list[Sequence[Any]]:
    """A column for each score that any sequence has. The others have NaN in it."""
    headings = [
        heading
        for group in _HEADINGS.values()
        for heading in group
        if any(heading in row for row in scores.values())
    ]
    rows = [(name, *(row.get(h, math.nan) for h in headings)) for name, row in scores.items()]
    if len(rows) > 1:
        rows.append(("overall", *map(_overall, list(zip(*rows, strict=True))[1:])))
    return [("sequence", *headings), *rows]


def _overall(column: Sequence[float]) -> float:
    """The sum of counts, or the mean of scores."""
    if not (known := [value for value in column if not math.isnan(value)]):
        return math.nan
    return sum(known) if isinstance(known[0], int) else float(np.mean(known))


def _cell(value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    return "-" if math.isnan(value) else f"{value:.3f}"


def _print_table(rows: Sequence[Sequence[Any]]) -> None:
    cells = [list(map(_cell, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for name, *values in cells:
        print(name.ljust(widths[0]), *map(str.rjust, values, widths[1:]), sep="  ")
