"""Draws a scene on its frame."""

import cv2
import numpy as np

from ..scene import Scene, State, Track

# BGR, from Okabe and Ito's palette for colour-blind readers.
_COLOURS = ((66, 228, 240), (233, 180, 86), (167, 121, 204), (115, 158, 0), (0, 159, 230))
_FONT = cv2.FONT_HERSHEY_SIMPLEX
_SHIFT = 4  # fractional bits of drawn points


def annotate(frame: np.ndarray, scene: Scene) -> np.ndarray:
    """A BGR copy with each outline (dashed when not seen), its name, and what hides it."""
    grey = frame.ndim == 2
    image = cv2.cvtColor(frame, cv2.COLOR_GRAY2BGR) if grey else frame[:, :, :3].copy()
    scale = max(image.shape[1] / 1400, 0.35)
    for track in reversed(scene.tracks):
        if track.state is not State.LOST:
            _outline(image, track, max(round(3 * scale), 1))
    taken: list[tuple[int, int, int]] = []
    for track in scene.tracks:
        _label(image, track, _caption(track, scene), scale, taken)
    return image


def _colour(track: Track) -> tuple[int, int, int]:
    return _COLOURS[(track.id - 1) % len(_COLOURS)]


def _caption(track: Track, scene: Scene) -> str:
    words = [track.name]
    if track.state is State.PARTIAL:
        words.append(f"{track.visibility:.0%}")
    elif track.state is not State.TRACKED:
        words.append(track.state.name.lower())
    if track.occluded_by:
        words.append(f"behind {scene[track.occluded_by[0]].name}")
    if track.pose:
        words.append(f"{track.pose.position[2]:.2f} m")
    return " ".join(words)


def _outline(image: np.ndarray, track: Track, thickness: int) -> None:
    closed = np.vstack([track.contour, track.contour[:1]])
    strokes = [closed]
    if not track.state.measured:
        along = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(closed, axis=0), axis=1))])
        marks = np.linspace(0, along[-1], 32, endpoint=False)
        ends = np.column_stack([np.interp(marks, along, values) for values in closed.T])
        strokes = list(ends.reshape(-1, 2, 2))
    fixed = [np.round(np.clip(s, -1e5, 1e5) * 2**_SHIFT).astype(np.int32) for s in strokes]
    for colour, width in (((0, 0, 0), thickness + 2), (_colour(track), thickness)):
        cv2.polylines(image, fixed, False, colour, width, cv2.LINE_AA, _SHIFT)


def _label(
    image: np.ndarray, track: Track, text: str, scale: float, taken: list[tuple[int, int, int]]
) -> None:
    """Above the box, inside the image, and clear of the labels in `taken`."""
    (width, height), below = cv2.getTextSize(text, _FONT, scale, 1)
    line = height + below + 2
    x = int(min(max(track.box[0], 0), max(image.shape[1] - width - 4, 0)))
    y = int(min(max(track.box[1] - line - 3, 0), image.shape[0] - line))
    while any(abs(y - top) < line and left < x + width and x < right for left, right, top in taken):
        y += line
    taken.append((x, x + width, y))
    cv2.rectangle(image, (x, y), (x + width + 3, y + line), _colour(track), -1)
    cv2.putText(image, text, (x + 2, y + height + 2), _FONT, scale, (0, 0, 0), 1, cv2.LINE_AA)
