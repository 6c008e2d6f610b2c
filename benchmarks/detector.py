"""The built-in detector beside OpenCV's MOG2: its boxes, its time, and the ids they lead to."""

import argparse
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

import cv2
import numpy as np
from scipy.optimize import linear_sum_assignment

from occlusion_tracking import Tracker
from occlusion_tracking.detection.background import Background, reduced, reduction
from occlusion_tracking.detection.people import find_people
from occlusion_tracking.detection.perspective import HeightByRow
from occlusion_tracking.evaluation.answers import Answers
from occlusion_tracking.geometry.polygons import iou
from occlusion_tracking.scene import Box
from occlusion_tracking.simulation import station

from . import footage
from .report import table

SEED = 1000  # tuning used 0 to 3
ONE_LABEL = ("Crossing", "Caviar1")  # of single/: a still camera, and one walker is labelled
_SQUARE = np.ones((3, 3), np.uint8)

Detector = Callable[[np.ndarray], np.ndarray]  # from a frame to rows of x, y, w, h and a score
Clip = tuple[Sequence[np.ndarray], Sequence[Sequence[Box]], float]  # frames, true boxes and rate


def built_in(fps: float) -> Detector:
    background, sizes = Background(), HeightByRow()

    def detect(frame: np.ndarray) -> np.ndarray:
        mask = background.subtract(reduced(frame), 1 / fps)
        return np.zeros((0, 5)) if mask is None else find_people(mask, reduction(frame), sizes)

    return detect


def mixture_masks() -> Callable[[np.ndarray], np.ndarray]:
    """MOG2 with its defaults on the same reduced frames, without shadows and specks."""
    model = cv2.createBackgroundSubtractorMOG2()

    def subtract(frame: np.ndarray) -> np.ndarray:
        mask = cv2.medianBlur(np.uint8(model.apply(reduced(frame)) == 255), 3)
        return cv2.morphologyEx(mask, cv2.MORPH_CLOSE, _SQUARE)

    return subtract


def mixture_blobs(fps: float) -> Detector:
    subtract = mixture_masks()

    def detect(frame: np.ndarray) -> np.ndarray:
        stats = cv2.connectedComponentsWithStats(subtract(frame))[2][1:].astype(float)
        return stats[(stats[:, 3] >= 10) & (stats[:, 4] >= 100)] * ([reduction(frame)] * 4 + [1])

    return detect


def mixture_figures(fps: float) -> Detector:
    subtract, sizes = mixture_masks(), HeightByRow()
    return lambda frame: find_people(subtract(frame), reduction(frame), sizes)


DETECTORS = {
    "Built in": built_in,
    "MOG2, our figures": mixture_figures,
    "MOG2, a box for each blob": mixture_blobs,
}


def hits(found: Sequence[Sequence[float]], truth: Sequence[Box]) -> int:
    """The most pairs with an IoU of a half."""
    close = np.reshape(
        [iou(tuple(a[:4]), b) >= 0.5 for a in found for b in truth], (len(found), len(truth))
    )
    return int(close[linear_sum_assignment(close, maximize=True)].sum())


def labelled_clips(data: Path) -> Iterator[tuple[str, Clip]]:
    for folder in sorted(path.parent for path in data.glob("multi/*/gt")):
        frames, people, fps = footage.read_mot(folder)
        truth = [[p[i] for p in people.values() if i in p] for i in range(len(frames))]
        yield folder.name, (frames, truth, fps)
    frames, _, truths = zip(*station.station(SEED), strict=True)
    truth = [[box for n, box in t.boxes.items() if t.visibility[n] > 0.5] for t in truths]
    yield "Station", (frames, truth, 15)


def boxes(data: Path) -> Iterator[list]:
    for clip, (frames, truth, fps) in labelled_clips(data):
        for name, make in DETECTORS.items():
            detect, start = make(fps), time.process_time()
            found = [detect(frame) for frame in frames]
            ms = 1e3 * (time.process_time() - start) / len(frames)
            right = sum(map(hits, found, truth))
            yield [clip, name, right / sum(map(len, truth)), right / sum(map(len, found)), ms]


def ids(data: Path) -> Iterator[list]:
    for clip in ONE_LABEL:
        frames, walker = footage.read_otb(data / "single" / clip)
        for name, make in DETECTORS.items():
            tracker, detect = Tracker("explain"), make(30)
            scenes = [
                tracker.update(frame, index / 30, None if make is built_in else detect(frame))
                for index, frame in enumerate(frames)
            ]
            yield [clip, name, *_count_ids(Answers(scenes).online, walker)]


def _count_ids(tracks: Mapping[int, Mapping[int, Box]], walker: np.ndarray) -> tuple[int, float]:
    """All ids, and the share of frames in which the best of them is on the labelled walker."""
    numbers = {number for found in tracks.values() for number in found}
    on_walker = [
        sum(hits([found[n]], [tuple(walker[i])]) for i, found in tracks.items() if n in found)
        for n in numbers
    ]
    return len(numbers), max(on_walker, default=0) / len(walker)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="holds multi/ and single/")
    data = parser.parse_args().data
    table("Boxes", ["Footage", "Detector", "Recall", "Precision", "ms a frame"], boxes(data))
    table("Ids in `explain`", ["Footage", "Detector", "Ids", "On the walker"], ids(data))


if __name__ == "__main__":
    main()
