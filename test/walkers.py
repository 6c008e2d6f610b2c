"""Drawn people for the tests of `explain`."""

import numpy as np

from occlusion_tracking import Tracker
from occlusion_tracking.geometry.polygons import iou
from occlusion_tracking.simulation import Actor, Placement, Simulation, textures

FPS = 15
RED, BLUE = (40, 40, 210), (210, 90, 30)
PILLAR = [125, 0, 195, 0, 195, 200, 125, 200]


def walker(name, colour, times, places, row=100, depth=1.0):
    cloth = textures.dead_leaves(np.random.default_rng(sum(colour)), (64, 96), colour, 20)
    return Actor(
        name,
        textures.ellipse(12, 35),
        cloth,
        lambda t: Placement(np.interp(t, times, places), row, depth=depth),
    )


def filmed(*actors, seconds, pillar=False):
    stone = Actor(
        "pillar",
        textures.rectangle(70, 200),
        textures.plain(170),
        lambda t: Placement(160, 100, depth=0),
        False,
    )
    floor = textures.dead_leaves(np.random.default_rng(0), (320, 200), contrast=15)
    cast = [*actors, stone] if pillar else actors
    return list(Simulation(floor, cast, round(seconds * FPS), FPS, light=lambda t: 1))


def in_view(truth):
    return [box for name, box in truth.boxes.items() if truth.visibility[name] > 0.6]


def tracked(film, detect=lambda index, film: in_view(film[index][2]), config=None):
    tracker = Tracker("explain", config)
    return [
        tracker.update(frame, stamp, detect(i, film)) for i, (frame, stamp, _) in enumerate(film)
    ]


def id_on(scene, truth, name):
    return next(
        (t.id for t in scene if t.state.measured and iou(t.box, truth.boxes[name]) > 0.5), None
    )
