"""Explains a hidden stretch as two linear legs, with a stop between them if need be."""

import math
from typing import NamedTuple

import numpy as np

from .person import Fix

_WALKING = 0.8  # heights a second


class Path(NamedTuple):
    times: list[float]
    places: np.ndarray  # (4, 2): gone, end of the first leg, start of the second, back


def two_legs(gone: Fix, back: Fix) -> Path:
    """In at the old velocity and out at the new one, as nearly as the two places allow."""
    span = max(back.time - gone.time, 1e-6)
    travel, height, after = back.place - gone.place, gone.size[1], back.velocity
    speed = math.hypot(*gone.velocity) + 1e-6
    if math.hypot(*after) < speed / 2:  # it has hardly been seen to move yet
        after = gone.velocity * (1 if travel @ gone.velocity > 0.5 * height * speed else -1)
    legs = np.column_stack([gone.velocity, after])
    # Of the durations that fit, prefer those that just take it out of sight.
    pull, usual = (0.1 * height) ** 2, min(span / 2, 0.5 * height / speed)
    durations = np.linalg.solve(
        legs.T @ legs + pull * np.eye(2), legs.T @ travel + pull * usual
    ).clip(0)
    first, second = durations * min(span / (durations.sum() + 1e-9), 1)
    turn = (gone.place + first * gone.velocity + back.place - second * after) / 2
    times = [gone.time, gone.time + first, back.time - second, back.time]
    return Path(times, np.array([gone.place, turn, turn, back.place]))


def _normal(offset: complex, across: float, down: float) -> float:
    x, y = offset.real, offset.imag
    return math.exp(-((x / across) ** 2 + (y / down) ** 2) / 2) / (2 * math.pi * across * down)


def log_density(gone: Fix, back: Fix, occluder: np.ndarray | None) -> float:
    """Of coming back at this place, for each square height, and with this velocity and size.

    `occluder` is where the person who hid it is now.
    """
    height = (gone.size[1] + back.size[1]) / 2
    span = max(back.time - gone.time, 0)
    # Complex numbers are far quicker than arrays of two.
    start, end, before, after = (
        complex(*vector.tolist()) / height
        for vector in (gone.place, back.place, gone.velocity, back.velocity)
    )
    travel = end - start
    # The paper's e: a Gaussian over the change of velocity, here against any walker's velocity.
    steady = _normal(after - before, 0.45, 0.3) / (_normal(after, 0.8, 0.4) + 0.02)
    drift = 0.1 + 0.2 * span
    density = 0.55 * min(steady + 0.1, 6) * _normal(travel - span * before, drift, 0.1 + drift / 3)
    # Whoever stops or turns back comes out of the same occluder, and moves away from it.
    inside = travel - min(span / 2, 0.7) * (before + after)
    reach = 0.12 + min(_WALKING * span / 2, 0.45)
    density += 0.25 * _normal(inside, reach, 0.1 + reach / 3)
    roam = 0.15 + _WALKING * span / 2
    density += 0.1 * _normal(travel, roam, 0.1 + roam / 2)
    if occluder is not None:
        density += 0.2 * _normal(end - complex(*occluder.tolist()) / height, 0.5, 0.25)
    growth = math.log(back.size[1] / gone.size[1]) / (0.15 + 0.05 * span)
    return math.log(density + 1e-12) + 0.7 - 2.5 * math.log1p(growth**2 / 4)
