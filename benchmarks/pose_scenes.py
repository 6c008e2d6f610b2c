"""Scenes with true poses, and the errors of the tracker in them. The tests use them too."""

from dataclasses import replace
from typing import NamedTuple

import cv2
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
CARD = (110, 200, 215)
BAR_MOVES = (
    "creeps over",
    "sweeps over",
    "stops on",
    "stops beside",
    "lies beside",
    "passes behind",
    "grips",  # two bars stop on opposite sides
)
BAR_SHADES = {
    "dark": (25, 30, 40),
    "light": (235, 240, 240),
    "backdrop": (80, 80, 80),
    "card": (100, 180, 195),
}


class Look(NamedTuple):
    """Of a scene with a bar along one side of a card."""

    shade: str  # the bar's
    plain_bar: bool
    plain_card: bool
    still: bool  # the card
    grey: bool
    far: bool = False  # twice as far, where perspective says less

    @classmethod
    def of(cls, seed: int) -> "Look":
        """Consecutive seeds take the shades in turn."""
        return cls(list(BAR_SHADES)[seed % 4], *np.random.default_rng([seed, 1]).random(4) < 0.5)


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
    texture = textures.dead_leaves(rng, (96, 96), CARD, 14, grain=6)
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


def bar_overlaps(move: str, rng: np.random.Generator, frames: int) -> np.ndarray:
    """In each frame, how many pixels the bar's leading edge is inside the card's side."""
    steps = np.arange(frames)
    if move == "creeps over":
        return -5 + rng.uniform(0.15, 0.5) * steps
    if move == "sweeps over":
        return -15 + rng.uniform(1, 4) * steps
    if move == "lies beside":
        return np.full(frames, -rng.uniform(1.5, 5))
    if move == "passes behind":  # in, and out again
        return 3 - rng.uniform(0.3, 0.8) * np.abs(steps - frames // 2)
    stop = -rng.uniform(1, 4) if move == "stops beside" else rng.uniform(0.5, 5)
    return np.minimum(-10 + rng.uniform(0.4, 2) * steps, stop)


def run_with_bar(
    move: str, seed: int, look: Look, method: str, frames: int = 50
) -> list[Error | None]:
    """An untracked bar lies parallel to one side of a card, or very nearly so."""
    rng = np.random.default_rng([seed, BAR_MOVES.index(move)])
    scene = studio(str(rng.choice(list(LENSES))), rng)
    cards = flight("rectangle", rng, frames, rng.uniform(0, 45))
    cards = [replace(card, position=card.position * (1 + look.far)) for card in cards]
    if look.plain_card:
        cards = [replace(card, texture=textures.plain(CARD)) for card in cards]
    cards = cards[:1] * frames if look.still else cards
    paint = textures.dead_leaves(rng, (24, 240), BAR_SHADES[look.shade], 20 * (not look.plain_bar))
    side, askew = rng.integers(4), rng.normal(0, 0.01) * rng.integers(2)
    half = SHAPES["rectangle"].max(axis=0)[side % 2]
    turn = Rotation.from_euler("z", side * np.pi / 2 + askew).as_matrix()
    width, nearness = rng.uniform(0.008, 0.04), 1.3 if move == "passes behind" else 0.6
    tracker, errors = Tracker(method, camera=scene.camera), []
    target = tracker.add_target(
        **size("rectangle"), **mark("rectangle", cards[0], scene.camera, rng)
    )
    for index, overlap in enumerate(bar_overlaps(move, rng, frames)):
        card = cards[index]
        ends = card.pixels(scene.camera, np.outer([half, half - 0.001], turn[:2, 0]))
        middle = half - overlap * 0.001 / np.linalg.norm(ends[1] - ends[0]) + width / 2
        outline = nearness * (textures.rectangle(width, 0.3) + np.array([middle, 0]))
        bars = [
            Plane(sign * outline, paint, nearness * card.position, card.turn @ turn)
            for sign in ((1, -1) if move == "grips" else (1,))
        ]
        frame = scene.render([card, *bars])
        frame = cv2.cvtColor(frame, cv2.COLOR_BGR2GRAY) if look.grey else frame
        pose = tracker.update(frame, index / 30)[target].pose
        errors.append(pose and error(pose, card))
    return errors
