"""Scenes in which targets cross: random meetings, and the experiments of the SHM and DBN papers."""

import math
from collections.abc import Callable, Sequence

import cv2
import numpy as np

from . import textures
from .scenes import wander
from .world import Actor, Placement, Simulation

Path = Callable[[float], Placement]
MAX_SPEED = 12.0  # pixels a frame


def patch(
    rng: np.random.Generator, photographs: Sequence[np.ndarray], size: tuple[int, int]
) -> np.ndarray:
    """A random part of a photograph, or without any, a synthetic one."""
    if not photographs:
        colour = rng.uniform(70, 180) + rng.normal(0, 25, 3)
        return textures.dead_leaves(rng, size, tuple(colour), grain=3 + size[0] / 160)
    photograph = photographs[int(rng.integers(len(photographs)))]
    scale = min(rng.uniform(1, 2.5), *(np.array(photograph.shape[1::-1]) / size))
    width, height = int(size[0] * scale), int(size[1] * scale)
    x, y = rng.integers(0, np.array(photograph.shape[1::-1]) - (width, height) + 1)
    return cv2.resize(photograph[y : y + height, x : x + width], size, interpolation=cv2.INTER_AREA)


def meeting(seed: int, photographs: Sequence[np.ndarray] = (), passes: int = 2) -> Simulation:
    """Two to four targets swing through one spot, in a new depth order each time.

    In every other scene, two of them are identical twins.
    """
    rng = np.random.default_rng(seed)
    count, swing = 2 + seed % 3, 150
    half_period = round(math.pi * swing / rng.uniform(7, MAX_SPEED - 1))  # frames
    depths = [rng.permutation(count)]
    while len(depths) < passes + 1:
        if not np.array_equal(order := rng.permutation(count), depths[-1]):
            depths.append(order)

    def path(index: int, heading: float) -> Path:
        aside, spot = wander(rng, 8, 3), rng.uniform(-10, 10, 2) + np.array([320, 240])
        turn, growth = wander(rng, 0.3, 5), wander(rng, 0.12, 5)

        def at(t: float) -> Placement:
            phase = t * 30 / half_period
            along, c, s = swing * math.cos(math.pi * phase), math.cos(heading), math.sin(heading)
            x, y = spot[0] + along * c - aside(t) * s, spot[1] + along * s + aside(t) * c
            return Placement(x, y, turn(t), 1 + growth(t), 1 + depths[max(int(phase), 0)][index])

        return at

    actors: list[Actor] = []
    first = rng.uniform(0, math.tau)
    for index in range(count):
        width, height = rng.uniform(48, 76, 2)
        shapes = (
            textures.ellipse(width / 2, height / 2),
            textures.rectangle(width, height),
            textures.blob(rng, width / 2),
        )
        look = shapes[rng.integers(3)], patch(rng, photographs, (112, 112))
        if index == 1 and seed % 2:
            look = actors[0].outline, actors[0].texture  # type: ignore[assignment]
        heading = first + math.tau * index / count + rng.uniform(-0.3, 0.3)
        actors.append(Actor("abcd"[index], *look, path(index, heading)))
    return Simulation(patch(rng, photographs, (640, 480)), actors, passes * half_period, seed=seed)


def three_shapes(seed: int = 0) -> Simulation:
    """SHM's Fig. 3: a rectangle, a diamond and a circle turn, grow and cross, on noise.

    The circle is wholly hidden around frame 90.
    """
    rng = np.random.default_rng(seed)

    def swing(middle: float, reach: float, rate: float, y: float, spin: float, depth: int) -> Path:
        return lambda t: Placement(
            middle + reach * math.sin(rate * (t - 3)),
            y,
            spin * t,
            1 + 0.15 * math.sin(t + depth),
            depth,
        )

    def surface(grey: int) -> np.ndarray:
        return textures.dead_leaves(rng, (112, 112), (grey,) * 3, contrast=12)

    diamond = np.array([[0, -32], [26, 0], [0, 32], [-26, 0]])
    actors = [
        Actor(
            "rectangle", textures.rectangle(70, 56), surface(190), swing(160, 100, 0.6, 120, 0.2, 1)
        ),
        Actor("diamond", diamond, surface(150), swing(205, -150, 0.3, 132, -0.3, 2)),
        Actor("circle", textures.ellipse(20, 20), surface(205), swing(160, -70, 0.5, 118, 0, 3)),
    ]
    return Simulation(textures.plain(70, (400, 240)), actors, 200, seed=seed, noise=12, grey=True)


def _morph(
    first: np.ndarray, second: np.ndarray, share: Callable[[float], float]
) -> Callable[[float], np.ndarray]:
    return lambda t: cv2.addWeighted(first, 1 - share(t), second, share(t), 0)


def two_hands(seed: int = 0) -> Simulation:
    """SHM's Fig. 4: look-alikes cross twelve times in 800 frames, while their looks change."""
    rng = np.random.default_rng(seed)
    skin = [textures.dead_leaves(rng, (112, 112), (120, 150, 200), contrast=25) for _ in range(3)]
    outline, rate = textures.blob(rng, 30), 12 * math.pi / (800 / 30)
    fronts = rng.integers(2, size=14)

    def hand(index: int) -> Actor:
        side, sway, turn = 2 * index - 1, wander(rng, 12, 4), wander(rng, 0.5, 5)

        def path(t: float) -> Placement:
            depth = 1 + (fronts[int(rate * t / math.pi)] ^ index)
            return Placement(
                160 + side * 85 * math.cos(rate * t), 120 + side * 6 + sway(t), turn(t), 1, depth
            )

        look = _morph(skin[0], skin[1 + index], lambda t: math.sin(t / 5) ** 2)
        return Actor(("left", "right")[index], outline, look, path)

    return Simulation(patch(rng, (), (320, 240)), [hand(0), hand(1)], 800, seed=seed)


def two_walkers(seed: int = 0) -> Simulation:
    """SHM's Fig. 5: two bodies and four shanks cross in 80 frames. A shank is NAME_0 or NAME_1."""
    rng, actors = np.random.default_rng(seed), []
    trousers = (70, 60, 50)
    for name, side, depth, shirt in (
        ("woman", 1, 1, (60, 60, 190)),
        ("man", -1, 2, (170, 150, 120)),
    ):

        def body(t: float, side: int = side, depth: int = depth) -> Placement:
            return Placement(
                180 + side * 90 * (t - 4 / 3), 90 + 2 * math.sin(9 * t + depth), depth=depth
            )

        actors.append(
            Actor(
                name,
                textures.rectangle(56, 100),
                textures.dead_leaves(rng, (128, 128), shirt, 25),
                body,
            )
        )
        for leg in (0, 1):

            def shank(t: float, leg: int = leg, body: Path = body) -> Placement:
                hip = body(t)
                angle = (0.5 - leg) * 0.9 * math.cos(4.5 * t + hip.depth / 2 - 0.75)
                x, y = hip.x - 60 * math.sin(angle), 125 + 60 * math.cos(angle)
                return Placement(x, y, angle, depth=hip.depth + 0.1 + 0.1 * leg)

            cloth = textures.dead_leaves(rng, (64, 64), trousers, 25, grain=3)
            actors.append(Actor(f"{name}_{leg}", textures.rectangle(20, 54), cloth, shank))
    return Simulation(
        textures.dead_leaves(rng, (360, 240), (150, 160, 150), 20), actors, 80, seed=seed
    )


def view_at(name: str, t: float) -> int:
    """Which of its three views a head of `turning_heads` shows."""
    return (1, 0, 1, 2)[int((t + 0.3) / {"a": 0.7, "b": 0.9}[name]) % 4]


def turning_heads(seed: int = 0) -> tuple[Simulation, dict[str, list[np.ndarray]]]:
    """DBN's Fig. 12: two heads cross twice as they turn. Also gives the pictures of their views."""
    rng, actors, views = np.random.default_rng(seed), [], {}
    for name, side in (("a", 1), ("b", -1)):
        around = textures.dead_leaves(rng, (112, 72), (110, 140, 190), contrast=35)
        views[name] = [around[:, 28 * view : 28 * view + 56].copy() for view in range(3)]

        def path(t: float, side: int = side) -> Placement:
            x, y = 160 + side * 80 * math.cos(1.1 * t), 120 + side * 8
            return Placement(x, y, 0.15 * math.sin(2 * t), depth=2 + side * math.sin(1.1 * t))

        def look(t: float, name: str = name) -> np.ndarray:
            return views[name][view_at(name, t)]

        actors.append(Actor(name, textures.ellipse(28, 36), look, path))
    return Simulation(patch(rng, (), (320, 240)), actors, 170, seed=seed), views
