"""Finding a target again after a break in the stream, on recordings in OTB's layout."""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import cv2
import numpy as np

from occlusion_tracking import Tracker

from .clips import LEGEND, Clip, Run, Score, sequences
from .report import table

BEFORE, AFTER, SKIP = 60, 30, 45  # frames: tracked before the break, scored after it, and left out


def breaks(clip: Clip) -> Iterator[tuple[str, Clip]]:
    """What follows each kind of break."""

    def part(start: int, zoom: float = 1) -> Clip:
        frames = clip.frames[start : start + AFTER]
        frames = [
            cv2.resize(f, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA) for f in frames
        ]
        return Clip(frames, clip.truth[start : start + AFTER] * zoom)

    yield "None", part(BEFORE)
    yield "The clock steps back", part(BEFORE)
    yield "The recording starts over", part(0)
    yield "1.5 s are missing", part(BEFORE + SKIP)
    yield "The images double in size", part(BEFORE, 2)
    yield "The images halve in size", part(BEFORE, 0.5)


def score(clip: Clip, after: Clip, interrupts: bool) -> Score:
    tracker = Tracker()
    target = tracker.add_target(clip.truth[0])
    for index in range(BEFORE):
        tracker.update(clip.frames[index], index / 30)
    if interrupts:
        tracker.interrupt()
    tracks = [tracker.update(f, (BEFORE + i) / 30)[target] for i, f in enumerate(after.frames)]
    return Run.of(tracks).score(after.truth)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="holds single/ and varied/")
    data, needed = parser.parse_args().data, BEFORE + SKIP + AFTER
    scores = defaultdict(list)
    for _, clip in chain(sequences(data / "single"), sequences(data / "varied")):
        if len(clip.frames) >= needed and np.isfinite(clip.truth[:needed]).all():
            for kind, after in breaks(clip):
                scores[kind].append(score(clip, after, interrupts=kind != "None"))
    rows = [[kind, Score.mean(column)] for kind, column in scores.items()]
    table(f"{len(scores['None'])} sequences: {LEGEND}", ["Break", "`auto`"], rows)


if __name__ == "__main__":
    main()
