"""The experiments of the joint likelihood paper, and a hinged arm."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from .. import _native
from . import textures
from .crossings import Path
from .scenes import wander
from .world import Actor, Placement, Simulation

_IVORY, _SKIN, _SLEEVE = (205, 220, 225), (120, 150, 205), (150, 80, 50)
_PAWN = np.array(
    [
        (-17, 30),
        (-7, 4),
        (-7, -8),
        (-13, -17),
        (-8, -28),
        (8, -28),
        (13, -17),
        (7, -8),
        (7, 4),
        (17, 30),
    ],
    float,
)
_KNIGHT = np.array(
    [(-19, 42), (-14, 5), (-20, -8), (-17, -30), (0, -44), (14, -30), (19, 0), (17, 42)], float
)


def _stage(rng: np.random.Generator, actors: list[Actor], frames: int, seed: int) -> Simulation:
    background = textures.dead_leaves(rng, (320, 240), (90, 110, 90), contrast=14, grain=6)
    return Simulation(background, actors, frames, seed=seed, light=lambda t: 1 + 0.06 * math.sin(t))


def formation(seed: int) -> Simulation:
    """Fig. 2: two identical planes close in, overlap for a while, and part the way they came."""
    rng = np.random.default_rng(seed)
    outline, surface = textures.blob(rng, 26), textures.dead_leaves(rng, (96, 96), (170,) * 3, 30)
    x, y, turn = wander(rng, 25, 4), wander(rng, 20, 4), wander(rng, 0.2, 4)

    def path(side: int) -> Path:
        def at(t: float) -> Placement:
            apart = 1 + 50 * math.cos(math.pi * t / 3) ** 2
            return Placement(160 + x(t) + side * apart, 120 + y(t) + side, turn(t), depth=2 + side)

        return at

    return _stage(
        rng,
        [Actor("lead", outline, surface, path(-1)), Actor("wing", outline, surface, path(1))],
        90,
        seed,
    )


def chess(seed: int, pawn_in_front: bool = False) -> Simulation:
    """Figs. 3 and 4: a white pawn slows as it passes a white knight."""
    rng = np.random.default_rng(seed)
    sway, row = wander(rng, 4, 3), rng.uniform(116, 128)

    def pawn(t: float) -> Placement:
        x = 160 + 35 * (t - 1.5) + 20 * (t - 1.5) ** 3
        return Placement(x, row + sway(t), depth=0 if pawn_in_front else 2)

    def carved(outline: np.ndarray, contrast: float) -> np.ndarray:
        """Ivory that darkens towards its silhouette, as a rounded thing does."""
        pixels = np.dstack(np.meshgrid(np.arange(96), np.arange(96))).reshape(-1, 2) - 47.5
        depth = np.maximum(_native.depth_in_polygon(pixels, outline), 0).reshape(96, 96, 1)
        surface = textures.dead_leaves(rng, (96, 96), _IVORY, contrast, grain=3)
        return (surface * (1 - 0.25 * np.exp(-depth / 3))).astype(np.uint8)

    knight = Actor("knight", _KNIGHT, carved(_KNIGHT, 3), lambda t: Placement(160, 120))
    piece = Actor("pawn", _PAWN, carved(_PAWN, 3 if pawn_in_front else 14), pawn)
    return _stage(rng, [piece, knight], 90, seed)


def _chain(
    base: Callable[[float], complex],
    lengths: Sequence[float],
    bends: Sequence[Callable[[float], float]],
    depth: float = 1,
) -> list[Path]:
    """Paths of links laid end to end, each turned by its bend against the last."""

    def link(index: int) -> Path:
        def at(t: float) -> Placement:
            directions = np.cumsum([bend(t) for bend in bends[: index + 1]])
            spans = np.multiply(lengths[: index + 1], np.exp(1j * directions))
            centre = base(t) + spans.sum() - spans[-1] / 2
            return Placement(centre.real, centre.imag, float(directions[-1]), depth=depth)

        return at

    return [link(index) for index in range(len(lengths))]


def handshake(seed: int) -> Simulation:
    """Fig. 5: a hand on a long sleeve is clasped by a larger, untracked one.

    The wrist starts at (90, 120)."""
    rng = np.random.default_rng(seed)
    rate, wrist = rng.uniform(12, 16), wander(rng, 0.25, 2)

    def clasp(t: float) -> float:
        return min(1.6 * math.sin(math.pi * t / 3) ** 2, 1.0)

    def shake(t: float) -> float:
        return 12 * clasp(t) ** 6 * math.sin(rate * t)

    def ours(t: float) -> complex:
        return complex(-110 + 50 * clasp(t), 120 + shake(t))

    sleeve, hand = _chain(ours, (200, 40), (lambda t: 0, wrist))
    forearm = _chain(lambda t: ours(t) + 130, (70,), (lambda t: 0,))[0]
    their_hand, their_sleeve = _chain(
        lambda t: complex(235 - 72 * clasp(t), 124 + shake(t)), (60, 150), (lambda t: 0,) * 2, 2
    )
    skin = textures.dead_leaves(rng, (96, 96), _SKIN, 4)
    actors = [
        Actor("sleeve", textures.rectangle(200, 30), textures.plain(_SLEEVE), sleeve, False),
        Actor("forearm", textures.rectangle(70, 30), textures.plain(_SLEEVE), forearm),
        Actor("hand", textures.rectangle(40, 26), skin, hand),
        Actor("their_hand", textures.rectangle(60, 44), skin, their_hand, False),
        Actor(
            "their_sleeve",
            textures.rectangle(150, 34),
            textures.plain((50, 50, 50)),
            their_sleeve,
            False,
        ),
    ]
    return _stage(rng, actors, 90, seed)


def arm(seed: int) -> Simulation:
    """Three textured links that start in line from (40, 120), with joints at x = 110 and 170."""
    rng = np.random.default_rng(seed)
    lengths, sway = (70, 60, 50), wander(rng, 15, 4)
    paths = _chain(
        lambda t: complex(40 + sway(t), 120),
        lengths,
        [wander(rng, reach, 3) for reach in (0.35, 0.7, 0.9)],
    )
    actors = [
        Actor(
            name,
            textures.rectangle(length, 24),
            textures.dead_leaves(rng, (96, 48), colour, 25, 3),
            path,
        )
        for name, length, colour, path in zip(
            ("upper", "fore", "tool"),
            lengths,
            ((60, 120, 220), (200, 200, 200), (200, 120, 60)),
            paths,
            strict=True,
        )
    ]
    return _stage(rng, actors, 90, seed)
