"""The paper's baseline: hypothesize-and-test, keeping a bounded number of hypotheses.

It shares `explain`'s colours and priors. Each frame every hypothesis takes its best assignment,
then diverges: a stray detection is a birth or noise, and a hidden person goes on, stops or turns.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from occlusion_tracking.config import ExplainConfig
from occlusion_tracking.cues.silhouette import Look
from occlusion_tracking.methods.explain.colours import ColourEvidence
from occlusion_tracking.methods.explain.footage import Footage
from occlusion_tracking.scene import Box

_PRIORS = ExplainConfig()
_BIRTH = math.log(_PRIORS.birth_prior / (1 - _PRIORS.birth_prior - _PRIORS.relocation_prior))
_PATIENCE_S = 7.0
_CHANGE_OF_MIND = math.log(0.05)


class Track(NamedTuple):
    id: int
    box: np.ndarray
    velocity: np.ndarray
    palette: np.ndarray
    hits: int = 1
    unseen_s: float = 0.0


Hypothesis = tuple[float, tuple[Track, ...]]


class HypothesizeAndTest:
    """A hypothesis says where a hidden person is. With `roam`, in heights a second, it says so
    ever less exactly, which the paper's baseline does not: that already explains in hindsight."""

    def __init__(self, hypotheses: int = 10, roam: float = 0.0) -> None:
        self._roam = roam
        self._limit, self._footage, self._colours = hypotheses, Footage(0.1), ColourEvidence()
        self._hypotheses: list[Hypothesis] = [(0.0, ())]
        self._ids = 0

    def update(self, frame: np.ndarray, dt: float, rows: np.ndarray) -> dict[int, Box]:
        picture = self._footage.add(frame, 0.0, dt, [], fine=False)
        palettes = [Look(picture, tuple(row[:4]), ()).palette for row in rows]
        self._ids += len(rows)
        grown = [h for old in self._hypotheses for h in self._diverge(old, rows, palettes, dt)]
        self._hypotheses = sorted(grown, key=lambda h: -h[0])[: self._limit]
        tracks = self._hypotheses[0][1]
        return {t.id: tuple(t.box) for t in tracks if t.hits > 1 and t.unseen_s < 2.5 * dt}

    def _diverge(
        self, hypothesis: Hypothesis, rows: np.ndarray, palettes: list[np.ndarray], dt: float
    ) -> list[Hypothesis]:
        score, tracks = hypothesis
        tracks = [
            t._replace(box=t.box + np.append(t.velocity * dt, (0, 0)), unseen_s=t.unseen_s + dt)
            for t in tracks
            if t.unseen_s < (_PATIENCE_S if t.hits > 3 else 2 * dt)
        ]
        stray = set(range(len(rows)))
        if tracks and len(rows):
            odds = self._odds(tracks, rows, palettes)
            for i, j in zip(*linear_sum_assignment(odds.clip(0), maximize=True), strict=True):
                if odds[i, j] > 0:
                    score += odds[i, j]
                    tracks[i] = _corrected(tracks[i], rows[j, :4], palettes[j])
                    stray.remove(j)
        born = [Track(self._ids - j, rows[j, :4], np.zeros(2), palettes[j]) for j in stray]
        score += len(born) * (_BIRTH + 2.5)  # most detections are of somebody
        tracks += born
        branches = [(score, tuple(tracks))]
        for index, track in enumerate(tracks):
            before, after = tracks[:index], tracks[index + 1 :]
            if track.hits == 1 and not track.unseen_s:
                branches.append((score - _BIRTH - 2.5, (*before, *after)))
            elif track.unseen_s > 3 * dt and track.velocity.any():
                for factor in (0, -1):
                    changed = track._replace(velocity=factor * track.velocity)
                    branches.append((score + _CHANGE_OF_MIND, (*before, changed, *after)))
        return branches

    def _odds(
        self, tracks: list[Track], rows: np.ndarray, palettes: list[np.ndarray]
    ) -> np.ndarray:
        boxes = np.array([t.box for t in tracks])[:, None]
        # A young track's velocity is unsure, and any track's is for a moment.
        vague = np.array([[0.3 * (min(t.unseen_s, 0.3) + (t.hits < 3) * 0.3)] for t in tracks])
        vague += self._roam * np.array([[max(t.unseen_s - 0.3, 0)] for t in tracks])
        across, down = 0.07 + vague, 0.07 + vague / 6
        miss = rows[:, :2] + rows[:, 2:4] / 2 - boxes[..., :2] - boxes[..., 2:] / 2
        squares = (miss[..., 0] / across) ** 2 + (miss[..., 1] / down) ** 2
        squares = squares / boxes[..., 3] ** 2 + (np.log(rows[:, 3] / boxes[..., 3]) / 0.11) ** 2
        colour = self._colours.weigh(self._colours.distances([t.palette for t in tracks], palettes))
        return 7 - squares / 2 - np.log(across * down / 0.07**2) + colour


def _corrected(track: Track, box: np.ndarray, palette: np.ndarray) -> Track:
    """An alpha-beta filter that starts as a line fit."""
    hits, miss = track.hits + 1, box - track.box
    alpha = 1.0 if track.unseen_s > 0.3 else max(2 / hits, 0.4)
    beta = alpha**2 / (2 - alpha)
    velocity = track.velocity + beta * (miss[:2] + miss[2:] / 2) / track.unseen_s
    blended = track.palette + max(1 / hits, 0.03) * (palette - track.palette)
    return Track(track.id, track.box + alpha * miss, velocity, blended, hits)
