"""The papers' methods on OTB sequences: success AUC in one pass from the first true box."""

import argparse
from pathlib import Path

import numpy as np

from occlusion_tracking import Tracker
from occlusion_tracking.evaluation.metrics import success_auc

from . import footage
from .report import table, timed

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
    rows = []
    for sequence in sorted(p.parent for p in parser.parse_args().data.glob("single/*/img")):
        frames, truth = footage.read_otb(sequence)
        rows.append([sequence.name])
        for config in VARIANTS.values():
            tracker = Tracker(config=config)
            target = tracker.add_target(truth[0])
            rows[-1].append(success_auc([s[target].box for s in timed(tracker, frames)[0]], truth))
    means = np.mean([row[1:] for row in rows], axis=0).tolist()
    table("Success AUC", ["Sequence", *VARIANTS], [*rows, ["Mean", *means]])


if __name__ == "__main__":
    main()
