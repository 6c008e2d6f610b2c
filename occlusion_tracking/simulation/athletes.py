"""Targets whose looks change fast, filmed by a hand-held camera."""

import math
from collections.abc import Callable, Iterator, Sequence

import cv2
import numpy as np

from ..geometry.polygons import enclosing
from ..scene import Box
from . import textures
from .crossings import patch
from .scenes import wander
from .world import Actor, Placement, Simulation

_WORLD, _FRAME = (560, 420), (400, 300)
Path = Callable[[float], Placement]


def _athlete(rng: np.random.Generator, body: Path) -> list[Actor]:
    """A trunk and a head, with limbs that swing widely."""
    jersey = tuple(np.clip(rng.uniform(50, 200) + rng.normal(0, 50, 3), 10, 245))
    skin, shorts = np.array([110, 140, 190]) * rng.uniform(0.5, 1.1), rng.uniform(20, 220)

    def part(
        name: str,
        shape: np.ndarray,
        colour: Sequence[float],
        joint: tuple[float, float],
        reach: float,
        swing: float,
        rest: float = 0,
    ) -> Actor:
        turn = wander(rng, swing, 1.2)

        def path(t: float) -> Placement:
            trunk = body(t)
            x, y = trunk.affine() @ (*joint, 1)
            angle = trunk.angle + rest + turn(t)
            far = reach * trunk.scale
            return Placement(
                x - far * math.sin(angle),
                y + far * math.cos(angle),
                angle,
                trunk.scale,
                2 if reach else 1,
            )

        return Actor(name, shape, textures.dead_leaves(rng, (64, 64), tuple(colour), 14, 3), path)  # type: ignore[arg-type]

    actors = [
        part("trunk", textures.ellipse(12, 20), jersey, (0, 0), 0, 0.2),
        part("head", textures.ellipse(6, 7), skin * 0.7, (0, -26), 0, 0.6),
    ]
    for side in (-1, 1):
        actors += [
            part(
                f"arm{side}", textures.ellipse(3.5, 14), skin, (9 * side, -14), 12, 1.6, -0.3 * side
            ),
            part(f"leg{side}", textures.ellipse(5, 20), (shorts,) * 3, (5 * side, 14), 17, 0.9),
        ]
    return actors


def _spinning(rng: np.random.Generator, body: Path, photographs: Sequence[np.ndarray]) -> Actor:
    """A can that is turned about its axis, so that other sides of it show."""
    label, spin = patch(rng, photographs, (160, 96)), wander(rng, 2.5, 5)
    across = np.arcsin(np.clip(np.arange(-32, 32) / 24, -1, 1))

    def side(t: float) -> np.ndarray:
        return label[:, np.round((across + spin(t)) * 160 / math.tau).astype(int) % 160].copy()

    return Actor("can", textures.rectangle(46, 66), side, body)


def hand_held(
    seed: int, photographs: Sequence[np.ndarray] = (), frames: int = 150
) -> Iterator[tuple[np.ndarray, Box]]:
    """Frames and true boxes of an athlete, or of a can for odd seeds. Every third one tumbles."""
    rng = np.random.default_rng(seed)
    x, y, growth = wander(rng, 110, 2.5), wander(rng, 60, 2), wander(rng, 0.4, 5)
    lean = wander(rng, 2.5 if seed % 3 == 0 else 0.4, 4)

    def body(t: float) -> Placement:
        return Placement(280 + x(t), 210 + y(t), lean(t), math.exp(growth(t)))

    actors = [_spinning(rng, body, photographs)] if seed % 2 else _athlete(rng, body)
    simulation = Simulation(patch(rng, photographs, _WORLD), actors, frames, seed=seed, noise=0)
    shakes = wander(rng, 35, 0.9), wander(rng, 25, 0.8)

    def corner(t: float) -> np.ndarray:
        return np.array([80 + 0.35 * x(t) + shakes[0](t), 60 + 0.35 * y(t) + shakes[1](t)])

    for index, (world, stamp, truth) in enumerate(simulation):
        instants = (corner(stamp + offset / 30) for offset in np.linspace(-0.3, 0.3, 5))
        exposures = [
            cv2.getRectSubPix(world, _FRAME, tuple(c + np.subtract(_FRAME, 1) / 2))
            for c in instants
        ]
        noise = np.random.default_rng([seed, index]).normal(0, 3, exposures[0].shape)
        left, top, w, h = enclosing(list(truth.boxes.values()))
        dx, dy = corner(stamp).tolist()
        yield (
            np.clip(np.mean(exposures, axis=0) + noise, 0, 255).astype(np.uint8),
            (left - dx, top - dy, w, h),
        )
