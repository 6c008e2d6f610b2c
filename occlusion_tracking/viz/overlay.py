"""Draws a scene on its frame."""

import cv2
import numpy as np

from ..scene import Scene, State, Track
from .palette import colour, label

_FONT = cv2.FONT_HERSHEY_SIMPLEX
_SHIFT = 4  # fractional bits of drawn points
_DASH = 7  # with its gap, in line widths
_MAX_DASHES = 200
_Place = tuple[int, int, int]  # of a label: left, right, top


def annotate(frame: np.ndarray, scene: Scene) -> np.ndarray:
    """A BGR copy with each target's name and state, and its outline, dashed where it is hidden."""
    grey = frame.ndim == 2
    image = cv2.cvtColor(frame, cv2.COLOR_GRAY2BGR) if grey else frame[:, :, :3].copy()
    scale = max(image.shape[1] / 1600, 0.4)
    tracks = {track.id: track for track in scene}
    covers = {t.id: [tracks[n] for n in t.occluded_by if n in tracks] for t in scene}
    for track in reversed(scene.tracks):
        if track.state is not State.LOST:
            _outline(
                image,
                track,
                covers[track.id],
                min(round(4 * scale), max(round(min(track.box[2:]) / 12), 1)),
            )
    taken: list[_Place] = []
    for track in scene.tracks:
        cover = covers[track.id][:1]
        under = bool(cover) and cover[0].center[1] < track.center[1]  # clear of what is in front
        if not _label(image, track, _caption(track, cover), scale, taken, under):
            _label(image, track, label(track), scale, taken, under, insist=True)
    return image


def _caption(track: Track, covers: list[Track]) -> str:
    words = [label(track)]
    if track.state is State.PARTIAL:
        words.append(f"{track.visibility:.0%} seen")
    elif track.state is not State.TRACKED:
        words.append(track.state.name.lower())
    if covers:
        words.append(f"behind {label(covers[0])}")
    if track.pose:
        words.append(f"{track.pose.position[2]:.2f} m")
    return f"{words[0]}: {', '.join(words[1:])}" if words[1:] else words[0]


def _outline(image: np.ndarray, track: Track, covers: list[Track], thickness: int) -> None:
    closed = np.clip(np.vstack([track.contour, track.contour[:1]]), -1e5, 1e5)
    if track.state.measured and not covers:
        _stroke(image, [closed], track, thickness)
        return
    along = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(closed, axis=0), axis=1))])
    dashes = int(np.clip(along[-1] / (_DASH * thickness), 8, _MAX_DASHES))
    marks = np.linspace(0, along[-1], 2 * dashes + 1)
    points = np.column_stack([np.interp(marks, along, values) for values in closed.T])
    steps = np.stack([points[:-1], points[1:]], axis=1)
    hidden = np.full(len(steps), not track.state.measured)
    for cover in covers if track.state.measured else ():
        polygon = cover.contour.astype(np.float32)
        hidden |= [cv2.pointPolygonTest(polygon, p, False) > 0 for p in steps.mean(axis=1).tolist()]
    gaps = hidden & (np.arange(len(steps)) % 2 == 1)
    _stroke(image, list(steps[~gaps]), track, thickness)


def _stroke(image: np.ndarray, lines: list[np.ndarray], track: Track, thickness: int) -> None:
    fixed = [np.round(line * 2**_SHIFT).astype(np.int32) for line in lines]
    for ink, width in (((0, 0, 0), thickness + 1), (colour(track.id), thickness)) if lines else ():
        cv2.polylines(image, fixed, False, ink, width, cv2.LINE_AA, _SHIFT)


def _label(
    image: np.ndarray,
    track: Track,
    text: str,
    scale: float,
    taken: list[_Place],
    under: bool,
    insist: bool = False,
) -> bool:
    """Dark where the target is not seen. Says whether it found room among those `taken`."""
    (width, height), below = cv2.getTextSize(text, _FONT, scale, 1)
    line, lowest = height + below + 3, image.shape[0] - height - below - 3
    x = int(min(max(track.box[0], 0), max(image.shape[1] - width - 4, 0)))
    sides = [(track.box[1] - line - 3, -line), (track.box[1] + track.box[3] + 3, line)]
    heights = (y + n * step for n in range(2) for y, step in sides[:: -1 if under else 1])
    places = [int(min(max(y, 0), lowest)) for y in heights]
    beside = [top for left, right, top in taken if left < x + width + 4 and x < right]
    free = [y for y in places if all(abs(y - top) >= line for top in beside)]
    if not free and not insist:
        return False
    y = (free or places)[0]
    taken.append((x, x + width + 4, y))
    paper, ink = colour(track.id), (0, 0, 0)
    if not track.state.measured:
        paper, ink = ink, paper
    cv2.rectangle(image, (x, y), (x + width + 3, y + line - 1), paper, -1)
    cv2.putText(image, text, (x + 2, y + height + 2), _FONT, scale, ink, 1, cv2.LINE_AA)
    return True
