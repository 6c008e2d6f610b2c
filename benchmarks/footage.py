"""Public recordings and their references."""

import re
from pathlib import Path

import cv2
import numpy as np

from occlusion_tracking.geometry.polygons import iou
from occlusion_tracking.scene import Box

VISP_IMAGES = Path("/usr/share/visp-images-data/ViSP-images")  # Debian's visp-images-data
PHOTOGRAPHS = Path("/usr/share/doc/opencv-doc/examples/data")  # Debian's opencv-doc
MIRE_BOX = (128, 188, 64, 50)


def read_images(folder: Path) -> list[np.ndarray]:
    paths = sorted(p for p in folder.iterdir() if p.suffix in (".pgm", ".jpg", ".png"))
    return [cv2.imread(str(path), cv2.IMREAD_ANYCOLOR) for path in paths]


def read_otb(folder: Path) -> tuple[list[np.ndarray], np.ndarray]:
    """Frames, and 0-based boxes that are NaN where the target is absent."""
    lines = (folder / "groundtruth_rect.txt").read_text().split("\n")
    boxes = np.array([re.split(r"[,\s]+", line.strip()) for line in lines if line.strip()], float)
    return read_images(folder / "img"), boxes - (1, 1, 0, 0)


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


def success_auc(boxes: list[Box], truth: np.ndarray) -> float:
    pairs = zip(boxes, truth, strict=False)
    overlaps = np.array([iou(a, tuple(b)) for a, b in pairs if np.isfinite(b).all() and b[2] > 0])
    return float(np.mean(overlaps[:, None] > np.linspace(0, 1, 21)))
