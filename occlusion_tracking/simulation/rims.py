"""Scenes in which an outline is easily mistaken. Each yields frames with the true outline."""

import dataclasses
from collections.abc import Callable, Iterator

import cv2
import numpy as np

from ..geometry.camera import Camera
from ..geometry.pose import rotation
from . import textures
from .planes import Plane, Studio
from .scenes import wander
from .world import Actor, Placement, Simulation

SIZE = (400, 300)
Path = Callable[[float], Placement]
Clip = Iterator[tuple[np.ndarray, np.ndarray]]


def cup(seed: int, opacity: float = 1.0, frames: int = 120) -> Clip:
    """The lip of a cup that tilts and fills, before clutter that slides by.

    Its wall has one colour on both sides of the lip. At a low `opacity` it is a glass.
    """
    rng = np.random.default_rng(seed)
    radius, lip, tilt = rng.uniform(45, 65), rng.uniform(2, 4), wander(rng, 0.3, 6)
    x, y, roll, growth = (wander(rng, reach, 5) for reach in (70, 40, 0.3, 0.15))
    shade = rng.uniform(110, 190) + rng.normal(0, 10, 3)

    def level(drop: float, scale: float, depth: float, filling: float = 0) -> Path:
        """Of a circle `drop` radii below the lip."""

        def path(t: float) -> Placement:
            squash, size = 0.65 + tilt(t), 1 + growth(t)
            down = drop / (1 + filling * t) * radius * size * np.sqrt(1 - squash**2)
            across, along = -down * np.sin(roll(t)), down * np.cos(roll(t))
            return Placement(
                200 + x(t) + across, 120 + y(t) + along, roll(t), size * scale, depth, squash
            )

        return path

    def disc(name: str, tint: np.ndarray, path: Path, inset: float = 0) -> Actor:
        outline = textures.ellipse(radius - inset, radius - inset)
        return Actor(name, outline, textures.plain(tuple(tint.clip(0, 255))), path, name == "lip")

    parts = [
        *(disc(f"wall {i}", shade - 15, level(i / 5, 1 - i / 40, 4 + i)) for i in range(1, 6)),
        disc("lip", shade + 60, level(0, 1, 3)),
        disc("inside", shade - 10, level(0, 1, 2), lip),
        disc("drink", shade * (0.3, 0.4, 0.6), level(0.2, 0.72, 1, filling=1)),
    ]
    room = _sliding_clutter(rng)
    scene = Simulation(textures.plain(0, SIZE), [room, *parts], frames, seed=seed)
    empty = dataclasses.replace(scene, actors=[room])
    for index, (frame, outline) in enumerate(_clip(scene, "lip")):
        if opacity < 1:
            frame = cv2.addWeighted(frame, opacity, empty.render(index), 1 - opacity, 0)
        yield frame, outline


def ring(seed: int, frames: int = 120) -> Clip:
    """A thin ring rests on still clutter, which shows through it, and then is carried about."""
    rng = np.random.default_rng(seed)
    radius, reach = rng.uniform(45, 65), rng.uniform(10, 100)
    x, y, tilt = wander(rng, reach, 5), wander(rng, reach / 2, 4), wander(rng, 0.3, 5)
    outer, inner = (textures.ellipse(r, r) for r in (radius, radius - rng.uniform(3, 8)))

    def path(t: float) -> Placement:
        t = max(t - frames / 90, 0)
        return Placement(200 + x(t), 150 + y(t), squash=0.8 + tilt(t))

    band = np.vstack([outer, outer[:1], inner[:1], inner[::-1]])
    actor = Actor("ring", band, textures.plain(tuple(rng.uniform(40, 220, 3))), path)
    scene = Simulation(textures.dead_leaves(rng, SIZE, grain=6), [actor], frames, seed=seed)
    return ((frame, outline[: len(outer)]) for frame, outline in _clip(scene, "ring"))


def tilting_card(seed: int, frames: int = 60) -> Clip:
    """A plain card, near enough for strong perspective, turns away by fifty degrees."""
    rng = np.random.default_rng(seed)
    camera = Camera(*SIZE, 300.0, 300.0, SIZE[0] / 2, SIZE[1] / 2)
    studio = Studio(camera, textures.dead_leaves(rng, SIZE, (80, 85, 90), contrast=20), seed)
    direction = rng.uniform(0, 2 * np.pi)
    axis = np.array([np.cos(direction), np.sin(direction), 0])
    for angle in np.radians(50) * np.sin(np.linspace(0, np.pi / 2, frames)) ** 2:
        position, turn = np.array([0, 0, 0.25]), rotation(angle * axis)
        card = Plane(textures.rectangle(0.14, 0.1), textures.plain((190, 200, 205)), position, turn)
        yield studio.render([card]), card.pixels(camera)


def swelling(seed: int, frames: int = 90) -> Clip:
    """A silhouette grows a lobe and loses another, as that of a turning solid does."""
    rng = np.random.default_rng(seed)
    background = textures.dead_leaves(rng, SIZE, (150, 150, 150), contrast=20)
    body, x, turn = textures.blob(rng, 60), wander(rng, 40, 5), rng.uniform(0, 2 * np.pi)
    angles = np.arctan2(body[:, 1], body[:, 0])[:, None] - turn

    def lobe(at: float) -> np.ndarray:
        return np.exp(12 * (np.cos(angles - at) - 1))

    for index, share in enumerate(np.linspace(0, 1, frames)):
        outline = body * (1 + 0.4 * (share * lobe(0) + (1 - share) * lobe(2)))
        actor = Actor("solid", outline, textures.plain(40), lambda t: Placement(200 + x(t), 150))
        scene = Simulation(background, [actor], frames, seed=seed)
        yield scene.render(index), scene.truth(index).outlines["solid"]


def card_and_bar(seed: int, printed: bool = True, frames: int = 90) -> Clip:
    """A bar, parallel to a card's side, creeps over a third of the card and back."""
    rng = np.random.default_rng(seed)
    x, y, reach = wander(rng, 25, 5), wander(rng, 15, 4), rng.uniform(45, 55)
    face = textures.dead_leaves(rng, (160, 160), (190, 200, 205), contrast=35 * printed)
    shade = (60, 110, 235)[seed % 3]

    def creep(t: float) -> Placement:
        advance = reach * np.sin(np.pi * t * 30 / frames)
        return Placement(200 + x(t) + 55 + 40 + 12 - advance, 150, depth=0)

    actors = [
        Actor(
            "card", textures.rectangle(110, 80), face, lambda t: Placement(200 + x(t), 150 + y(t))
        ),
        Actor("bar", textures.rectangle(80, 400), textures.plain(shade), creep, False),
    ]
    background = textures.dead_leaves(rng, SIZE, (80, 85, 90), contrast=15)
    return _clip(Simulation(background, actors, frames, seed=seed), "card")


def _sliding_clutter(rng: np.random.Generator) -> Actor:
    x, y = wander(rng, 50, 4), wander(rng, 30, 3)
    surface = textures.dead_leaves(rng, (520, 380), contrast=30, grain=7)
    outline = textures.rectangle(520, 380)
    return Actor(
        "room", outline, surface, lambda t: Placement(200 + x(t), 150 + y(t), depth=20), False
    )


def _clip(scene: Simulation, name: str) -> Clip:
    (actor,) = (actor for actor in scene.actors if actor.name == name)
    for index in range(scene.frames):
        warp = actor.path(index / scene.fps).affine()
        yield scene.render(index), actor.outline @ warp[:, :2].T + warp[:, 2]
