"""Small scenes and measures that several tests share."""

import sys

import numpy as np

from occlusion_tracking import Tracker, _native
from occlusion_tracking.geometry.polygons import centroid
from occlusion_tracking.simulation import Actor, Placement, Simulation, textures

COMMAND = [sys.executable, "-m", "occlusion_tracking"]
SIDE = 4.0 * _native.VIEW_CELLS  # pixels of a view
DISC_BOX = (60, 70, 40, 40)


def clutter(seed=0, size=(240, 200)):
    return textures.dead_leaves(np.random.default_rng(seed), size)


def viewed(image, x=120.0, y=100.0, width=SIDE, height=SIDE, angle=0.0, colours=None):
    view = _native.View()
    view.cut(image, x, y, width, height, angle, colours or _native.ColourOdds(10, 10), (1, 1, 1))
    view.mask([])
    return view


def drifting(t):
    return Placement(79.5 + 60 * t, 89.5 + 15 * t)


def disc_scene(frames=20, path=drifting, others=(), size=(240, 180), **options):
    """A bright disc, 40 pixels across, that starts in DISC_BOX."""
    disc = Actor("disc", textures.ellipse(20, 20), textures.plain((90, 200, 220)), path)
    return Simulation(textures.plain(50, size), [disc, *others], frames, **options)


class Replay:
    """A simulation rendered once, for several runs."""

    def __init__(self, simulation):
        self.camera, self.frames, self.truth = (
            simulation.camera,
            simulation.frames,
            simulation.truth,
        )
        self._steps = list(simulation)

    def __iter__(self):
        return iter(self._steps)


def outlines(simulation):
    return {name: {"outline": outline} for name, outline in simulation.truth(0).outlines.items()}


def follow(simulation, method="contour", config=None, marks=None):
    """(scene, truth) for each frame. Targets start from their true boxes unless marked."""
    tracker = Tracker(method, config, camera=simulation.camera)
    marks = marks or {name: {"box": box} for name, box in simulation.truth(0).boxes.items()}
    for name, mark in marks.items():
        tracker.add_target(name=name, **mark)
    return [(tracker.update(frame, stamp), truth) for frame, stamp, truth in simulation]


def error(scene, truth, name):
    return float(np.linalg.norm(scene[name].center - centroid(truth.outlines[name])))


def errors(run, name):
    return np.array([error(scene, truth, name) for scene, truth in run])
