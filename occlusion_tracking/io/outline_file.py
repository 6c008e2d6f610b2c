"""True outlines: a row of x1,y1,x2,y2,... for each frame."""

import re
from array import array
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from ..detections import MAX_COORDINATE
from ..errors import InputError
from .tables import Table, read_table


class OutlineFile:
    """Has `length` frames. Those in `labelled` have an outline; the rest, only 0 or NaN."""

    def __init__(self, path: str | Path) -> None:
        table = read_table(path, points=True)
        if table.empty:
            raise InputError(f"{path} holds no outlines")
        for column, word in enumerate(table.header):
            if re.fullmatch(r"[xy]\d+", word) and (
                word[0] != "xy"[column % 2] or table.header[0][:1] != "x"
            ):
                raise InputError(
                    f"{path}: its header must be x1,y1,x2,y2,... with no other columns"
                )
        self.length, self.labelled = 0, array("q")
        self._values, self._ends = array("d"), array("q", [0])
        for values, lengths, lines in table.lists():
            labelled = _checked_labels(table, values, lengths, lines)
            self.labelled.extend((self.length + np.flatnonzero(labelled)).tolist())
            self._ends.extend((self._ends[-1] + lengths[labelled].cumsum()).tolist())
            self._values.frombytes(values[np.repeat(labelled, lengths)].tobytes())
            self.length += len(lengths)

    def outlines(self) -> Iterator[np.ndarray]:
        """An (n, 2) polygon for each labelled frame."""
        points = np.frombuffer(self._values).reshape(-1, 2)
        return (points[start // 2 : end // 2] for start, end in pairwise(self._ends))


def _checked_labels(
    table: Table, values: np.ndarray, lengths: np.ndarray, lines: np.ndarray
) -> np.ndarray:
    """Which rows hold an outline."""
    rows = np.repeat(np.arange(len(lengths)), lengths)

    def has(marked: np.ndarray) -> np.ndarray:
        return np.bincount(rows[marked], minlength=len(lengths)) > 0

    labelled = has(values != 0) & has(~np.isnan(values))
    faults = {
        "a value is not a finite number": has(~np.isfinite(values)),
        "fewer than three points; a frame without a label takes a lone 0": lengths < 5,
        "an odd count of values ({}); expected x1,y1,x2,y2,...": lengths % 2 == 1,
        "the outline is not in pixels": has(np.abs(values) > MAX_COORDINATE),
        "outlines must be in pixels, not in shares of the image": ~has(np.abs(values) > 1),
    }
    for row in np.flatnonzero(labelled & np.any(list(faults.values()), axis=0)):
        problem = next(problem for problem, faulty in faults.items() if faulty[row])
        raise table.line_error(lines[row], problem.format(lengths[row]))
    return labelled
