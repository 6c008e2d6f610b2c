"""The four experiments of the joint likelihood paper, each with its baseline, and a hinged arm.

Each takes a seed and says, for every tracker, whether it came through.
"""

import math

import numpy as np

from occlusion_tracking import Tracker
from occlusion_tracking.geometry.polygons import centroid
from occlusion_tracking.simulation import Simulation, disturbances

HELD = {"forearm": 4.0}  # pixels; 6 for the rest. Beyond 4 the forearm has slid off the wrist.


class Trial:
    def __init__(self, simulation: Simulation) -> None:
        self.frames, self.stamps, self.truths = zip(*simulation, strict=True)

    def run(self, targets: dict[str, dict], **settings: object) -> list:
        marks = {n: {"outline": self.truths[0].outlines[n], **t} for n, t in targets.items()}
        tracker = Tracker("jlf", {"jlf": {"cues": ["texture"], **settings}, "targets": marks})
        return list(map(tracker.update, self.frames, self.stamps))

    def holds(self, scenes: list) -> bool:
        """Whether every target stays near its true place while most of it shows."""
        return all(
            math.dist(track.center, centroid(truth.outlines[track.name]))
            < HELD.get(track.name, 6.0)
            for scene, truth in zip(scenes, self.truths, strict=True)
            for track in scene
            if truth.visibility[track.name] > 0.7
        )


def look_alikes(seed: int) -> dict[str, bool]:
    trial, planes = Trial(disturbances.formation(seed)), {"lead": {}, "wing": {}}
    return {
        name.upper(): trial.holds(trial.run(planes, filter=name))
        for name in ("jlf", "pdaf", "jpdaf")
    }


def pawn_behind_knight(seed: int) -> dict[str, bool]:
    trial, results = Trial(disturbances.chess(seed)), {}
    pieces = {
        "pawn": {"cues": ["texture"], "freedom": ["position"]},
        "knight": {"cues": ["outline"], "freedom": ["position"]},
    }
    for name in ("jlf", "pdaf"):
        scenes = trial.run(pieces, filter=name)
        deep = (s for s, t in zip(scenes, trial.truths, strict=True) if t.visibility["pawn"] < 0.7)
        deduced = np.mean([scene.in_front("knight", "pawn") > 0.8 for scene in deep]) > 0.9
        results[name.upper()] = bool(trial.holds(scenes) and deduced)
    return results


def same_colour_distractor(seed: int) -> dict[str, bool]:
    trial = Trial(disturbances.chess(seed, pawn_in_front=True))
    return {
        " and ".join(cues): trial.holds(
            trial.run({"pawn": {"cues": cues, "freedom": ["position"]}}, samples=50, climbs=1)
        )
        for cues in (["colour", "outline"], ["colour"])
    }


def handshake(seed: int) -> dict[str, bool]:
    trial, free = Trial(disturbances.handshake(seed)), {"freedom": ["position", "angle"]}
    hands = {"hinged": {"parent": "forearm", "hinge": (90, 120)}, "unlinked": free}
    return {
        name: trial.holds(
            trial.run({"forearm": free, "hand": hand}, cues=["colour"], samples=50, climbs=1)
        )
        for name, hand in hands.items()
    }


def chain_error(seed: int, cue: str) -> float:
    """The worst error of a three-link arm's three angles, in degrees."""
    trial, worst = Trial(disturbances.arm(seed)), 0.0
    links = {
        "upper": {"freedom": ["position", "angle"]},
        "fore": {"parent": "upper", "hinge": (110, 120)},
        "tool": {"parent": "fore", "hinge": (170, 120)},
    }
    for scene, truth in zip(trial.run(links, cues=[cue]), trial.truths, strict=True):
        true = np.diff([0, *(truth.placements[name].angle for name in links)])
        found = [scene["upper"].angle, scene["fore"].hinge_angle, scene["tool"].hinge_angle]
        worst = max(worst, math.degrees(abs(found - true).max()))
    return worst


EXPERIMENTS = {
    "Look-alikes merge and part": look_alikes,
    "A textured pawn passes behind a snake knight": pawn_behind_knight,
    "An untracked distractor of the same colour": same_colour_distractor,
    "A handshake": handshake,
}
