"""A platform with pillars, and people who pass, wait behind them and turn back."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import groupby, pairwise

import cv2
import numpy as np

from ..geometry.polygons import iou
from ..scene import Box
from . import textures
from .world import Actor, Placement, Simulation, Truth

KINDS = ("full scene", "full mutual", "partial mutual")
_HALF = [(5, -50), (7, -43), (4, -35), (15, -31), (17, 2), (13, 4), (12, 50), (2, 50), (1, 12)]
_PERSON = np.array([*_HALF, *[(-x, y) for x, y in reversed(_HALF)]], float)  # 100 pixels tall
_WIDTH, _HEIGHT = 768, 576
_FULLY_HIDDEN, _IN_VIEW = 0.15, 0.8


def _height_at(foot: float) -> float:
    return 0.65 * (foot - 150)


def _clothes(rng: np.random.Generator) -> np.ndarray:
    def cloth(rows: int, dullness: float) -> np.ndarray:
        shade = rng.uniform(30, 190 - 110 * dullness)
        b, g, r = (shade + rng.normal(0, 45, 3) * (1 - dullness)).clip(15, 240)
        return textures.dead_leaves(rng, (48, rows), (b, g, r), contrast=12, grain=3)

    hair, skin = (
        textures.plain(rng.uniform(20, 90), (48, 12)),
        textures.plain((120, 145, 190), (48, 9)),
    )
    return np.vstack([hair, skin, cloth(39, rng.choice([0.2, 0.85])), cloth(52, 0.85)])


def _walk(
    rng: np.random.Generator, start: float, pillars: Sequence[float], zoom: float
) -> Callable[[float], Placement]:
    side = rng.choice([-1, 1])
    foot, slope = rng.uniform(290, 440), rng.uniform(-0.05, 0.05)
    speed = rng.uniform(0.5, 0.9) * _height_at(foot)
    times, places = [start], [_WIDTH / 2 - side * (_WIDTH / 2 + 40)]

    def go(x: float) -> None:
        times.append(times[-1] + abs(x - places[-1]) / (speed * rng.uniform(0.85, 1.15)))
        places.append(x)

    if rng.random() < 0.5:
        go(rng.choice(pillars))
        times.append(times[-1] + rng.uniform(0.2, 3))
        places.append(places[-1])
        side *= -1 if rng.random() < 0.4 else 1
    go(_WIDTH / 2 + side * (_WIDTH / 2 + 200))

    def path(t: float) -> Placement:
        x = float(np.interp(t, times, places))
        row = foot + slope * (x - _WIDTH / 2)
        height = _height_at(row)
        bob = 0.01 * height * np.sin(x / height * 14)
        return Placement(zoom * x, zoom * (row - height / 2 + bob), 0, zoom * height / 100, 1 / row)

    return path


def station(
    seed: int, people: int = 20, seconds: float = 22, fps: float = 15, zoom: float = 1
) -> Simulation:
    """It starts empty. Half the people wear dark coats; half stop behind a pillar or turn back."""
    rng = np.random.default_rng(seed)
    pillars = [rng.uniform(220, 280), rng.uniform(480, 560)]
    actors = [
        Actor(f"person_{n}", _PERSON, _clothes(rng), _walk(rng, start, pillars, zoom))
        for n, start in enumerate(np.sort(rng.uniform(0.5, max(seconds - 9, 2), people)))
    ]
    for n, x in enumerate(pillars):
        place = Placement(zoom * x, zoom * 260, 0, zoom, 0)
        stone = textures.dead_leaves(rng, (128, 540), (150, 155, 160), contrast=10)
        shape = textures.rectangle(rng.uniform(64, 90), 520)
        actors.append(Actor(f"pillar_{n}", shape, stone, lambda t, at=place: at, False))  # type: ignore[misc]
    floor = textures.dead_leaves(rng, (_WIDTH, _HEIGHT), (115, 120, 125), contrast=22, grain=6)
    floor = cv2.resize(floor, None, fx=zoom, fy=zoom)
    return Simulation(
        floor, actors, int(seconds * fps), fps, seed, light=lambda t: 1 + 0.04 * np.sin(t / 2)
    )


def crowd(people: int, size: tuple[int, int], frames: int, seed: int = 0) -> Simulation:
    """People who pace to and fro in full view, from the second frame on."""
    rng, (width, height) = np.random.default_rng(seed), size

    def pacing() -> Callable[[float], Placement]:
        row, phase, rate = rng.uniform(0.25, 0.85), rng.uniform(0, 7), rng.uniform(0.15, 0.3)
        scale = height * (0.1 + 0.1 * row) / 100
        return lambda t: Placement(
            width * (0.5 + 0.44 * np.sin(phase + rate * t)) if t > 0.02 else -width,
            height * row,
            scale=scale,
            depth=1 / row,
        )

    actors = [Actor(f"person_{n}", _PERSON, _clothes(rng), pacing()) for n in range(people)]
    floor = textures.dead_leaves(rng, size, (115, 120, 125), contrast=22, grain=width / 128)
    return Simulation(floor, actors, frames, seed=seed)


def pillars(simulation: Simulation) -> dict[str, np.ndarray]:
    return {
        a.name: a.outline * a.path(0).scale + a.path(0)[:2]
        for a in simulation.actors
        if not a.tracked
    }


def detect(truth: Truth, rng: np.random.Generator, size: tuple[int, int]) -> np.ndarray:
    """An imperfect detector's rows: it errs in place and size, misses the covered, and imagines."""
    rows: list[tuple[float, ...]] = []
    for name, (x, y, w, h) in truth.boxes.items():
        if rng.random() < np.interp(truth.visibility[name], (0.35, 0.8), (0, 0.92)):
            dx, dy, wider, taller = rng.normal(0, (0.03, 0.03, 0.12, 0.05))
            width, height = w * np.exp(wider), h * np.exp(taller)
            corner = x + dx * h + (w - width) / 2, y + dy * h + (h - height) / 2
            rows.append((*corner, width, height, rng.normal(2 * truth.visibility[name], 0.5)))
    for _ in range(rng.poisson(0.2)):
        height = rng.uniform(0.1, 0.3) * size[1]
        rows.append((*rng.uniform(0, size) * 0.8, 0.35 * height, height, rng.normal(0.5, 0.5)))
    return np.reshape(rows, (-1, 5))


def occlusions(truths: Sequence[Truth]) -> Iterator[tuple[str, str, range, range]]:
    """Each occlusion's kind, its person, and the frames in full view before and after it."""
    for name in truths[0].boxes:
        shown = [truth.visibility[name] for truth in truths]
        spells, start = [], 0
        for clear, frames in groupby(share > _IN_VIEW for share in shown):
            length = len(list(frames))
            if clear and length >= 5:
                spells.append(range(start, start + length))
            start += length
        for before, after in pairwise(spells):
            worst = min(range(before.stop, after.start), key=shown.__getitem__)
            mutual = sum(s for (_, back), s in truths[worst].overlap.items() if back == name)
            by_scene = any(
                shown[i] < _FULLY_HIDDEN and not any(b == name for _, b in truths[i].overlap)
                for i in range(before.stop, after.start)
            ) or mutual < 0.7 * (1 - shown[worst])
            if shown[worst] < _FULLY_HIDDEN:
                yield KINDS[0 if by_scene else 1], name, before, after
            elif not by_scene:
                yield KINDS[2], name, before, after


def resolved(
    truths: Sequence[Truth], boxes: Sequence[Mapping[int, Box]]
) -> Counter[tuple[str, bool]]:
    """Counts occlusions by kind, and by whether the person has the same id on both sides."""

    def usual_id(name: str, frames: range) -> int | None:
        votes = Counter(
            number
            for index in frames
            for number, box in boxes[index].items()
            if iou(box, truths[index].boxes[name]) > 0.5
        )
        return votes.most_common(1)[0][0] if votes else None

    counts: Counter[tuple[str, bool]] = Counter()
    for kind, name, before, after in occlusions(truths):
        first = usual_id(name, before[-10:])
        counts[kind, first is not None and first == usual_id(name, after[:15])] += 1
    return counts
