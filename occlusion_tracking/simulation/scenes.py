"""Ready-made scenes."""

import math
from collections.abc import Callable

import numpy as np

from . import textures
from .world import Actor, Placement, Simulation

_PALETTE = ((50, 70, 200), (200, 130, 50), (70, 180, 80), (60, 190, 210))  # BGR


def wander(rng: np.random.Generator, reach: float, period: float) -> Callable[[float], float]:
    """A smooth, irregular function of time that starts at zero and stays within `reach`."""
    rates = 2 * np.pi / period * rng.uniform(0.6, 1.4, 3) * (1, 2, 3.5)
    weights = reach * np.array([0.65, 0.25, 0.1]) * rng.choice([-1, 1], 3)
    return lambda t: float(weights @ np.sin(rates * t))


def demo(seed: int = 0) -> Simulation:
    """A ball and a plate cross twice, changing places in depth, as a bar sweeps over them."""
    rng = np.random.default_rng(seed)
    background = textures.dead_leaves(rng, (640, 480), contrast=30, grain=7)

    def orbit(side: int, y: float) -> Callable[[float], Placement]:
        def path(t: float) -> Placement:
            phase = 2 * math.pi * t / 8
            depth = 1 - 0.1 * side * math.sin(phase)
            x = 320 - side * 190 * math.cos(phase)
            return Placement(x, y + 14 * math.sin(3 * t), 0.3 * math.sin(t), 1 / depth, depth)

        return path

    def surface(colour: tuple[int, int, int]) -> np.ndarray:
        return textures.dead_leaves(rng, (160, 160), colour, contrast=18)

    def sweep(t: float) -> Placement:
        return Placement(-60 + 760 * (t - 2.6) / 2.8, 240, 0.15, depth=0.5)

    actors = [
        Actor("ball", textures.ellipse(40, 40), surface(_PALETTE[0]), orbit(1, 212), width_m=0.125),
        Actor("plate", textures.ellipse(64, 48), surface(_PALETTE[1]), orbit(-1, 262), width_m=0.2),
        Actor("bar", textures.rectangle(120, 540), surface((60, 90, 80)), sweep, tracked=False),
    ]
    return Simulation(background, actors, frames=240, seed=seed)


def wanderer(seed: int, outline: bool = False, grey: bool = False, frames: int = 120) -> Simulation:
    """One textured target roams, turns, tilts and changes size over clutter."""
    rng = np.random.default_rng(seed)
    radius = rng.uniform(22, 42)
    shape = textures.blob(rng, radius)
    if not outline:
        shape = textures.ellipse(radius, radius * rng.uniform(0.65, 1))
    colour = ((190,) * 3, (55,) * 3)[seed % 2] if grey else _PALETTE[seed % 4]
    x, y = wander(rng, 110, 5), wander(rng, 70, 4)
    angle, growth, tilt = wander(rng, 1.2, 6), wander(rng, 0.3, 6), wander(rng, 0.15, 5)
    actor = Actor(
        "target",
        shape,
        textures.dead_leaves(rng, (128, 128), colour, contrast=22),
        lambda t: Placement(160 + x(t), 120 + y(t), angle(t), 1 + growth(t), squash=1 + tilt(t)),
    )
    background = textures.dead_leaves(rng, (320, 240), contrast=35, grain=5)
    return Simulation(background, [actor], frames, seed=seed, grey=grey)


def passing(seed: int, frames: int = 90) -> Simulation:
    """Two textured ellipses pass each other, one partly or wholly behind the other."""
    rng = np.random.default_rng(seed)
    miss, depths, actors = rng.uniform(0, 25), rng.permutation(2), []
    for index, side in enumerate((1, -1)):
        sway, radius = wander(rng, 10, 3), rng.uniform(24, 38)

        def path(
            t: float, side: int = side, index: int = index, sway: Callable[[float], float] = sway
        ) -> Placement:
            x = 160 + side * 105 * (t * 60 / frames - 1)
            return Placement(x, 120 + side * miss / 2 + sway(t), depth=1 + depths[index])

        shape = textures.ellipse(radius, radius * rng.uniform(0.7, 1.2))
        surface = textures.dead_leaves(rng, (128, 128), _PALETTE[(seed + index) % 4], contrast=22)
        actors.append(Actor("ab"[index], shape, surface, path))
    background = textures.dead_leaves(rng, (320, 240), contrast=35, grain=5)
    return Simulation(background, actors, frames, seed=seed)


def hiding(
    seed: int, wait_s: float = 1.0, turn_back: bool = False, twin: bool = False
) -> Simulation:
    """A target goes behind an undeclared wall, waits, and comes out on either side.

    A `twin` lies in full view throughout.
    """
    rng = np.random.default_rng(seed)
    radius, speed = rng.uniform(20, 28), rng.uniform(90, 130)
    arrival = 120 / speed

    def path(t: float) -> Placement:
        onward = max(t - arrival - wait_s, 0) * (-1 if turn_back else 1)
        return Placement(40 + speed * (min(t, arrival) + onward), 120 + 12 * math.sin(2 * t))

    surface = textures.dead_leaves(rng, (128, 128), _PALETTE[seed % 4], contrast=22)
    wall = textures.dead_leaves(rng, (128, 320), (100, 110, 130), contrast=45)
    actors = [
        Actor("target", textures.ellipse(radius, radius * rng.uniform(0.8, 1.2)), surface, path),
        Actor(
            "wall", textures.rectangle(90, 300), wall, lambda t: Placement(160, 120, 0, 1, 0), False
        ),
    ]
    if twin:
        actors.append(
            Actor("twin", actors[0].outline, surface, lambda t: Placement(55, 202), False)
        )
    background = textures.dead_leaves(rng, (320, 240), contrast=35, grain=5)
    return Simulation(background, actors, int(30 * (2 * arrival + wait_s)), seed=seed)
