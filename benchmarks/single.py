"""All methods on the same sequences, in one pass from the first true box."""

import argparse
from collections import defaultdict
from pathlib import Path

import numpy as np

from .clips import LEGEND, Score, ours, sequences
from .report import table

FOLDERS = "single", "varied"
VARIANTS = {
    **{f"`{method}`": {"method": method} for method in ("auto", "shm", "dbn", "jlf", "contour")},
    "`explain`": {"method": "explain", "explain.detectors": ["none"]},
    "`shm`, template": {"method": "shm", "shm.measurement": "template"},
    "`dbn`, image": {"method": "dbn", "dbn.template": "image"},
    "`jlf`, texture": {"method": "jlf", "jlf.cues": ["texture"]},
    "`jlf`, colour": {"method": "jlf", "jlf.cues": ["colour"]},
    "`jlf`, outline": {"method": "jlf", "jlf.cues": ["outline"]},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="holds single/ and varied/")
    data, scores, times = parser.parse_args().data, defaultdict(list), defaultdict(list)
    for folder in FOLDERS:
        for _, clip in sequences(data / folder):
            for name, config in VARIANTS.items():
                run = ours(clip, config)
                scores[name, folder].append(run.score(clip.truth))
                times[name].append(run.ms)
    rows = (
        [name, *(Score.mean(scores[name, folder]) for folder in FOLDERS), np.mean(times[name])]
        for name in VARIANTS
    )
    table(f"All methods: {LEGEND}", ["Method", *FOLDERS, "ms a frame"], rows)


if __name__ == "__main__":
    main()
