"""Accuracy on seeded scenes against accuracy.json. Run this file to rewrite that."""

import json
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from support import follow

from occlusion_tracking import Tracker
from occlusion_tracking.evaluation.metrics import success_auc
from occlusion_tracking.geometry.polygons import iou
from occlusion_tracking.simulation import athletes, crossings, scenes, station
from occlusion_tracking.simulation.scoring import CrossingScore

RECORD = Path(__file__).with_name("accuracy.json")
TOLERANCE = 0.02  # other versions of the libraries round differently


def overlap(run):
    """The mean IoU of targets that are in view, where one said to be unseen has none."""
    return np.mean(
        [
            max((iou(t.box, box) for t in scene if t.state.measured), default=0)
            if name not in scene
            else scene[name].state.measured * iou(scene[name].box, box)
            for scene, truth in run
            for name, box in truth.boxes.items()
            if truth.visibility[name] > 0.7
        ]
    )


def wandering(method):
    return {"iou": overlap(follow(scenes.wanderer(300, frames=60), method))}


def hiding(method):
    run = follow(scenes.hiding(301, 0.5, turn_back=True), method)
    covered = [scene["target"] for scene, truth in run if truth.visibility["target"] < 0.01]
    return {"iou": overlap(run), "hidden": np.mean([not t.state.measured for t in covered])}


def meeting(method):
    simulation, score = crossings.meeting(301, passes=1), CrossingScore()
    score.add(run := follow(simulation, method), simulation.frames)
    return {"iou": overlap(run), "orders": np.mean(score.orders)}


def hand_held():
    scores = []
    for seed in (300, 301, 302):
        frames, boxes = zip(*athletes.hand_held(seed, frames=40), strict=True)
        tracker = Tracker("auto")
        target = tracker.add_target(boxes[0])
        found = [tracker.update(frame, i / 30)[target].box for i, frame in enumerate(frames)]
        scores.append(success_auc(found, np.array(boxes)))
    return {"auc": np.mean(scores)}


def crowd():
    size, rng = (384, 288), np.random.default_rng(300)
    given, own, runs = Tracker("explain"), Tracker("explain"), ([], [])
    for frame, stamp, truth in station.crowd(5, size, 60, 300):
        runs[0].append((given.update(frame, stamp, station.detect(truth, rng, size)), truth))
        runs[1].append((own.update(frame, stamp), truth))
    return {"iou": overlap(runs[0]), "iou, built in": overlap(runs[1][30:])}


CASES = {
    **{f"{m}, wandering": partial(wandering, m) for m in ("auto", "contour")},
    **{f"{m}, hiding": partial(hiding, m) for m in ("auto", "contour")},
    **{f"{m}, meeting": partial(meeting, m) for m in ("auto", "shm", "dbn", "jlf")},
    "auto, hand-held": hand_held,
    "explain, crowd": crowd,
}


@pytest.mark.parametrize("case", CASES)
def test_accuracy_is_as_recorded(case):
    """A gain fails too, so that it is recorded and cannot be lost unnoticed."""
    assert CASES[case]() == pytest.approx(json.loads(RECORD.read_text())[case], abs=TOLERANCE)


if __name__ == "__main__":
    record = {case: {k: round(v, 3) for k, v in run().items()} for case, run in CASES.items()}
    RECORD.write_text(json.dumps(record, indent=2) + "\n")
