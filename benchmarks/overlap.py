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
LEARNT = {f"`{method}`": (method, {}) for method in ("shm", "dbn", "jlf")}
PAPERS = {
    "`shm`, template": ("shm", {"shm.measurement": "template"}),
    "`dbn`, image": ("dbn", {"dbn.template": "image"}),
    "`jlf`, texture": ("jlf", {"jlf.cues": ["texture"]}),
}
VARIANTS = {
    **LEARNT,
    "`shm`, independent filters": ("shm", {"shm.joint": False}),
    **PAPERS,
    "`dbn`, image, joint sampling": ("dbn", {"dbn.template": "image", "dbn.sampling": "joint"}),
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
    for cue in ("texture", "appearance"):
        worst = [jlf_experiments.chain_error(seed, cue) for seed in seeds]
        yield [
            f"A three-link arm within 3 degrees, by {cue}",
            f"{sum(e < 3 for e in worst)}; the worst error is {max(worst):.1f}",
        ]


def real(clips: dict[str, list[real_crossings.Clip]]) -> Iterator[list]:
    followers = {name: real_crossings.ours(*each) for name, each in (LEARNT | PAPERS).items()}
    for name, follow in {**followers, "CSRT": real_crossings.csrt}.items():
        yield [name, *(real_crossings.score(some, follow) for some in clips.values())]


def reasoning(crossed: list[real_crossings.Clip]) -> Iterator[list]:
    """Each method beside itself with one tracker for each walker."""
    varied = real_crossings.varied(crossed)
    for name, variant in LEARNT.items():
        together = real_crossings.ours(*variant)
        both = [
            real_crossings.outcomes(varied, f) for f in (together, real_crossings.apart(together))
        ]
        gains = (both[0] - both[1])[:, 0].reshape(-1, 2).mean(axis=1)
        yield [
            name,
            *(real_crossings.summary(rows[: 2 * len(crossed)]) for rows in both),
            *map(real_crossings.summary, both),
            f"{gains.mean():+.3f} ± {gains.std() / len(gains) ** 0.5:.3f}",
        ]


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
        clips = real_crossings.all_clips(options.data)
        table("Real crossings", ["Method", *clips], real(clips))
        header = [
            "Together",
            "Apart",
            "Together, all versions",
            "Apart, all versions",
            "Gain in AUC",
        ]
        table("What reasoning adds", ["Method", *header], reasoning(clips["PETS09-S2L1"]))


if __name__ == "__main__":
    main()
