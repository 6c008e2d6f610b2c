"""Scenes with true poses, and the errors of the tracker in them. The tests use them too."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from occlusion_tracking import Camera, Pose, Tracker
from occlusion_tracking.simulation import textures
from occlusion_tracking.simulation.planes import Plane, Studio

LENSES = {
    "pinhole": ((), "plumb_bob"),
    "plumb_bob": ((-0.28, 0.09, 0.001, -0.002, 0), "plumb_bob"),
    "rational_polynomial": ((0.1, 0.02, 0, 0, 0, 0.35, 0.03, 0), "rational_polynomial"),
    "equidistant": ((0.03, -0.01, 0, 0), "equidistant"),
}
SHAPES = {
    "circle": textures.ellipse(0.06, 0.06),
    "rectangle": textures.rectangle(0.14, 0.1),
    "outline": np.array([[-7, -5], [3, -5], [7, -1], [6, 5], [-7, 4]]) / 100,
}


class Error(NamedTuple):
    range: float  # as a share of the true one
    tilt: float  # degrees between the normals
    nees: float  # the squared Mahalanobis error, for each observed axis
    source: str


def studio(lens: str, rng: np.random.Generator) -> Studio:
    camera = Camera(640, 480, 520, 524, 322, 236, *LENSES[lens])
    backdrop = textures.dead_leaves(rng, (640, 480), (80, 80, 80), 25, grain=8)
    return Studio(camera, backdrop, int(rng.integers(1000)))


def flight(shape: str, rng: np.random.Generator, frames: int, tilt: float | None) -> list[Plane]:
    """It drifts, recedes and turns, within 15 degrees of a tilt. None keeps it facing."""
    texture = textures.dead_leaves(rng, (96, 96), (110, 200, 215), 14, grain=6)
    start = rng.uniform(0.5, 0.8) * np.array([rng.uniform(-0.3, 0.3), rng.uniform(-0.2, 0.2), 1])
    speed, heading, roll = rng.normal(0, 0.05, 3), rng.uniform(0, 7), rng.uniform(-0.3, 0.3)
    planes = []
    for t in np.arange(frames) / 30:
        lean = 0 if tilt is None else np.radians(tilt + 15 * np.sin(1.5 * t))
        turn = Rotation.from_rotvec(lean * np.array([np.cos(heading), np.sin(heading), 0]))
        turn *= Rotation.from_rotvec([0, 0, (0 if tilt is None else roll) + 0.2 * t])
        planes.append(Plane(SHAPES[shape], texture, start + speed * t, turn.as_matrix()))
    return planes


def mark(shape: str, plane: Plane, camera: Camera, rng: np.random.Generator) -> dict:
    """As a person would make it: off by about a pixel."""
    if shape == "circle":
        return {"box": plane.box(camera) + rng.normal(0, 1, 4)}
    return {"outline": plane.pixels(camera) + rng.normal(0, 1, plane.outline.shape)}


def size(shape: str) -> dict:
    sizes = {"circle": {"diameter_m": 0.12}, "rectangle": {"width_m": 0.14, "height_m": 0.1}}
    return sizes.get(shape, {"outline_m": SHAPES[shape]})


def error(pose: Pose, plane: Plane, turns: bool = True) -> Error:
    """Unless it `turns` with the target, the orientation is left out of the NEES."""
    found, true = Rotation.from_quat(pose.orientation), Rotation.from_matrix(plane.turn)
    normal = found.as_matrix()[:, 2]
    tilt = np.arccos(np.clip(normal @ plane.turn[:, 2], -1, 1))
    swing = (true * found.inv()).as_rotvec()
    spreads, axes = np.linalg.eigh(pose.covariance[3:, 3:])
    axes = axes[:, (spreads < 1e3) & turns]
    if axes.shape[1] == 2:  # only its normal is observed
        swing = np.cross(normal, plane.turn[:, 2]) / np.sinc(tilt / np.pi)
    observed = np.block([[np.eye(3), np.zeros((3, axes.shape[1]))], [np.zeros((3, 3)), axes]])
    miss = np.concatenate([plane.position - pose.position, swing]) @ observed
    nees = miss @ np.linalg.solve(observed.T @ pose.covariance @ observed, miss) / len(miss)
    distance = np.linalg.norm(pose.position) / np.linalg.norm(plane.position)
    return Error(abs(distance - 1), np.degrees(tilt), nees, pose.source)


def run(
    shape: str,
    seed: int,
    *,
    lens: str = "pinhole",
    method: str = "contour",
    frames: int = 40,
    scale: str = "shape",
    hint: bool = False,
    depth: bool = False,
    bar: bool = False,
) -> list[Error | None]:
    """`scale` is shape, width or none. The `bar` comes in to hide about a quarter of it."""
    rng = np.random.default_rng(seed)
    scene = studio(lens, rng)
    planes = flight(shape, rng, frames, rng.uniform(0, 45) if scale == "shape" else None)
    settings = {"shape": size(shape), "width": {"width_m": np.ptp(SHAPES[shape][:, 0])}}
    settings = settings.get(scale, {}) | mark(shape, planes[0], scene.camera, rng)
    if hint:  # off by about 15 degrees
        settings["faces"] = -planes[frames // 2].turn[:, 2] + rng.normal(0, 0.18, 3)
    tracker = Tracker(method, camera=scene.camera)
    target = tracker.add_target(**settings)
    wood, errors = textures.dead_leaves(rng, (24, 240), (40, 70, 130), 20), []
    for index, plane in enumerate(planes):
        aside = np.array([max(0.12 - 0.008 * index, 0.01), 0, 0])
        cover = Plane(textures.rectangle(0.014, 0.2), wood, 0.6 * (plane.position + aside))
        shown = [plane, cover] if bar else [plane]
        frame, ranges = scene.render_with_depth(shown) if depth else (scene.render(shown), None)
        pose = tracker.update(frame, index / 30, depth=ranges)[target].pose
        errors.append(pose and error(pose, plane, scale == "shape" or shape == "rectangle"))
    return errors
