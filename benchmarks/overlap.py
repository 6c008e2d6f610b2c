"""The methods for targets that cross: random scenes, real footage beside CSRT, and speed.

Needs Debian's opencv-doc, and OpenCV's contrib build for CSRT.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from occlusion_tracking import Tracker
from occlusion_tracking.simulation import crossings
from occlusion_tracking.simulation.scoring import CrossingScore

from . import footage, jlf_experiments, real_crossings, template_speed
from .report import table, timed

SEEDS = range(1000, 1050)  # tuning used 0 to 29
VARIANTS = {
    "`shm`": ("shm", {}),
    "Independent Kalman filters": ("shm", {"shm.joint": False}),
    "`dbn`": ("dbn", {}),
    "`dbn`, joint sampling": ("dbn", {"dbn.sampling": "joint"}),
    "`jlf`": ("jlf", {}),
}


def meetings() -> Iterator[list]:
    photographs, scores = footage.photographs(), {name: CrossingScore() for name in VARIANTS}
    for seed in SEEDS:
        frames, _, truths = zip(*crossings.meeting(seed, photographs), strict=True)
        targets = {name: {"box": box} for name, box in truths[0].boxes.items()}
        for name, (method, config) in VARIANTS.items():
            scenes = timed(Tracker(method, {**config, "targets": targets}), frames)[0]
            scores[name].add(zip(scenes, truths, strict=True), len(frames) // 2)
    for name, score in scores.items():
        yield [name, *(f"{np.mean(v):.1%} of {len(v)}" for v in (score.identities, score.orders))]


def jlf_paper() -> Iterator[list]:
    seeds = SEEDS[:20]
    for title, experiment in jlf_experiments.EXPERIMENTS.items():
        results = [experiment(seed) for seed in seeds]
        yield [title, "; ".join(f"{name} {sum(r[name] for r in results)}" for name in results[0])]
    worst = [jlf_experiments.chain_error(seed) for seed in seeds]
    yield [
        "A three-link arm within 3 degrees",
        f"{sum(e < 3 for e in worst)}; the worst error is {max(worst):.1f}",
    ]


def real(data: Path) -> Iterator[list]:
    clips = real_crossings.all_clips(data)
    followers = {name: real_crossings.ours(*variant) for name, variant in VARIANTS.items()}
    for name, follow in {**followers, "CSRT": real_crossings.csrt}.items():
        yield [name, *(real_crossings.score(some, follow) for some in clips.values())]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=("speed", "scenes", "footage", "jlf"))
    parser.add_argument("--data", type=Path, help="holds single/Jogging1 and 2, and multi/")
    options = parser.parse_args()
    if "footage" in options.parts and not options.data:
        parser.error("footage needs --data")
    if "speed" in options.parts:
        table(
            "Matcher",
            ["Matcher", "ms", "Median error, px", "Within 2 px"],
            template_speed.matcher(),
        )
        table("Methods", ["Case", "ms a frame"], template_speed.methods())
    if "scenes" in options.parts:
        table("Random meetings", ["Method", "Identities kept", "Orders right"], meetings())
    if "jlf" in options.parts:
        table("The JLF paper's experiments", ["Experiment", "Seeds that came through"], jlf_paper())
    if "footage" in options.parts:
        table(
            "Real crossings", ["Method", "Jogging", "PETS09-S2L1", "TUD-Campus"], real(options.data)
        )


if __name__ == "__main__":
    main()
