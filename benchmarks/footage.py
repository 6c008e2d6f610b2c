"""Public recordings and their references."""

import re
from pathlib import Path

import cv2
import numpy as np

from occlusion_tracking.io import annotations
from occlusion_tracking.scene import Box

VISP_IMAGES = Path("/usr/share/visp-images-data/ViSP-images")  # Debian's visp-images-data
PHOTOGRAPHS = Path("/usr/share/doc/opencv-doc/examples/data")  # Debian's opencv-doc
MIRE_BOX = (128, 188, 64, 50)


def read_images(folder: Path) -> list[np.ndarray]:
    paths = sorted(p for p in folder.iterdir() if p.suffix in (".pgm", ".jpg", ".png"))
    return [cv2.imread(str(path), cv2.IMREAD_ANYCOLOR) for path in paths]


def read_video(path: Path) -> list[np.ndarray]:
    capture, frames = cv2.VideoCapture(str(path)), []
    while (frame := capture.read()[1]) is not None:
        frames.append(frame)
    return frames


def read_otb(folder: Path) -> tuple[list[np.ndarray], np.ndarray]:
    """Frames, and 0-based boxes that are NaN where the target is absent."""
    images = folder / "img"
    frames = read_images(images) if images.is_dir() else read_video(folder / "video.mp4")
    return frames, annotations.read_otb(folder / "groundtruth_rect.txt")


def bright_blobs(
    frames: list[np.ndarray], start: tuple[float, float]
) -> list[tuple[np.ndarray, np.ndarray]]:
    """The centroid and mask of the large blob brighter than 140, followed from `start`."""
    found, centre = [], np.array(start)
    for frame in frames:
        _, labels, stats, centroids = cv2.connectedComponentsWithStats(np.uint8(frame > 140))
        distance = np.linalg.norm(centroids - centre, axis=1)
        nearest = 1 + np.argmin(np.where(stats[:, cv2.CC_STAT_AREA] > 500, distance, np.inf)[1:])
        centre = centroids[nearest]
        found.append((centre, labels == nearest))
    return found


def sweep_bar(
    frames: list[np.ndarray],
    blobs: list[tuple[np.ndarray, np.ndarray]],
    texture: np.ndarray,
    period: int,
) -> list[np.ndarray]:
    """A textured bar goes to and fro over the blob, and hides a third of its area at most."""
    covered = []
    for index, (frame, (centre, mask)) in enumerate(zip(frames, blobs, strict=True)):
        width = int(mask.sum() / 3 / mask.sum(axis=0).max())
        left = max(round(centre[0] - width / 2 - 70 * np.cos(2 * np.pi * index / period)), 0)
        covered.append(frame.copy())
        covered[-1][:, left : left + width] = texture[: len(frame), :width]
    return covered


def photographs() -> list[np.ndarray]:
    names = (
        "aero1 baboon board building butterfly fruits home leuvenA messi5 starry_night squirrel_cls"
    )
    return [cv2.imread(str(PHOTOGRAPHS / f"{name}.jpg")) for name in names.split()]


def read_mot(folder: Path) -> tuple[list[np.ndarray], dict[int, dict[int, Box]], float]:
    """Frames, the 0-based boxes of each person by frame index, and the frame rate."""
    if (folder / "img1").is_dir():
        frames = read_images(folder / "img1")
    elif (folder / "video.mp4").is_file():
        frames = read_video(folder / "video.mp4")
    else:  # PETS09-S2L1 is OpenCV's sample video
        frames = read_video(PHOTOGRAPHS / "vtest.avi")
    people: dict[int, dict[int, Box]] = {}
    for frame, boxes in sorted(annotations.read_mot_truth(folder / "gt/gt.txt").items()):
        for person, box in boxes.items():
            people.setdefault(person, {})[frame] = box
    return (
        frames,
        people,
        float(re.findall(r"frameRate=(\d+)", (folder / "seqinfo.ini").read_text())[0]),
    )
