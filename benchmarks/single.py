"""The papers' methods on OTB sequences, in one pass from the first true box."""

import argparse
from pathlib import Path

from .clips import LEGEND, Score, score, sequences
from .report import table

VARIANTS = {
    "`contour`": {"method": "contour"},
    "`shm`": {"method": "shm"},
    "`dbn`": {"method": "dbn"},
    "`jlf` texture": {"method": "jlf", "jlf.cues": ["texture"]},
    "`jlf` colour": {"method": "jlf", "jlf.cues": ["colour"]},
    "`jlf` outline": {"method": "jlf", "jlf.cues": ["outline"]},
    "`jlf` all three": {"method": "jlf", "jlf.cues": ["texture", "colour", "outline"]},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="holds single/")
    rows = [
        [name, *(score(clip, config) for config in VARIANTS.values())]
        for name, clip in sequences(parser.parse_args().data / "single")
    ]
    means = [Score.mean(column) for column in list(zip(*rows, strict=True))[1:]]
    table(f"single: {LEGEND}", ["Sequence", *VARIANTS], [*rows, ["Mean", *means]])


if __name__ == "__main__":
    main()
