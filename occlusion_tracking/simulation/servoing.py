"""A disc, a camera that can be driven, and a board that passes between them."""

import numpy as np

from ..geometry.camera import Camera
from ..geometry.polygons import centroid
from ..geometry.pose import rotation
from . import textures
from .planes import Plane, Studio

CAMERA = Camera(640, 480, 520, 520, 319.5, 239.5)
DIAMETER_M = 0.1
BOARD_RANGE_M, BOARD_WIDTH_M, BOARD_SPEED = 0.2, 0.2, 0.2  # in the camera's frame; metres a second
_BOARD_REACH_M = 0.23  # to the side, where it is out of view


def starting_disc(seed: int) -> Plane:
    """Anywhere in the image, from 0.5 to 1.1 m away, and tilted a little."""
    rng = np.random.default_rng(seed)
    position = rng.uniform(0.5, 1.1) * np.array([rng.uniform(-0.4, 0.4), rng.uniform(-0.3, 0.3), 1])
    texture = textures.dead_leaves(rng, (96, 96), (90, 200, 220), 12, grain=6)
    outline = textures.ellipse(DIAMETER_M / 2, DIAMETER_M / 2)
    return Plane(outline, texture, position, rotation(np.append(rng.uniform(-0.2, 0.2, 2), 0)))


class ServoWorld:
    def __init__(self, seed: int) -> None:
        rng = np.random.default_rng(seed)
        self.disc = starting_disc(seed)
        self._studio = Studio(
            CAMERA, textures.dead_leaves(rng, (640, 480), (80, 80, 80), 25, 8), seed
        )
        wood = textures.dead_leaves(rng, (128, 128), (40, 70, 130), 15, grain=6)
        self._board = Plane(textures.rectangle(BOARD_WIDTH_M, 0.2), wood, np.zeros(3))

    def move(self, linear: np.ndarray, angular: np.ndarray, dt: float) -> None:
        """The camera, by a twist in its own frame."""
        back = rotation(-angular * dt)
        self.disc.position = back @ (self.disc.position - linear * dt)
        self.disc.turn = back @ self.disc.turn

    def middle(self) -> np.ndarray:
        """The point of the disc at the centre of its image, which tilt moves off its own."""
        ray = np.append(CAMERA.normalise(centroid(self.disc.pixels(CAMERA))), 1)
        normal = self.disc.turn[:, 2]
        return ray * (normal @ self.disc.position) / (normal @ ray)

    def render(self, passing_s: float) -> tuple[np.ndarray, bool]:
        """The image this long after the board set out, and whether that hides all of the disc."""
        x = BOARD_SPEED * passing_s - _BOARD_REACH_M
        if abs(x) > _BOARD_REACH_M:
            return self._studio.render([self.disc]), False
        self._board.position = np.array([x, 0, BOARD_RANGE_M])
        (left, _, width, _), (start, _, across, _) = self._board.box(CAMERA), self.disc.box(CAMERA)
        hidden = left <= start and start + across <= left + width
        return self._studio.render([self.disc, self._board]), hidden
