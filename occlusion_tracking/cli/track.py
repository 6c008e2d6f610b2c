"""`occlusion-tracking track`: follows targets through a recording or a camera."""

import argparse
import os
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ..config import METHODS
from ..errors import InputError
from ..geometry.camera import Camera
from ..io.annotations import DetectionFile
from ..io.output import Output
from ..io.results import ResultOutput, RevisedOutput
from ..io.sources import Source, open_source
from ..io.video import VideoOutput
from ..scene import State
from ..tracker import Tracker
from ..viz.overlay import annotate
from .process import stop_on_signals, warn


def register(commands: Any) -> None:
    parser = commands.add_parser("track", help="follow targets through a video, folder or camera")
    parser.set_defaults(run=run)
    add = parser.add_argument
    add("input", metavar="INPUT", help="a video, a folder of images, or a camera (0, /dev/video0)")
    add("--method", metavar="M", help=f"one of {', '.join(METHODS)} (default: auto)")
    add(
        "--box",
        action="append",
        default=[],
        metavar="[NAME=]X,Y,W,H",
        help="a target in the first frame; repeat for more",
    )
    add("--detections", metavar="FILE", help="a detector's boxes, in MOTChallenge format")
    add(
        "--detections-every",
        type=int,
        metavar="N",
        help="the detector ran on every Nth frame; 0: only on those in the file "
        "(default: read off the file)",
    )
    add("--config", metavar="FILE", help="settings and targets: the node's YAML file")
    add("--camera-info", metavar="FILE", help="a ROS calibration file, for poses")
    add("--fps", type=float, metavar="F", help="frames a second (default: the input's, or 30)")
    add("--out", metavar="FILE", help="results: .jsonl (everything), .csv or .txt (MOTChallenge)")
    add("--revised", metavar="FILE", help="results with hindsight: hidden paths are filled in")
    add("--video", metavar="FILE", help="an annotated video: .mp4, .avi, .mkv or .mov")


def attach_boxes(arguments: list[str]) -> list[str]:
    """Joins --box to its value, or argparse would take a box left of the image for a flag."""
    words = iter(arguments)
    return [f"--box={next(words, '')}" if word == "--box" else word for word in words]


def parse_box(text: str) -> tuple[list[float], str | None]:
    name, equals, numbers = text.rpartition("=")
    try:
        x, y, w, h = map(float, numbers.strip("()[] ").replace(",", " ").split())
    except ValueError:
        raise InputError(f"--box '{text}' must be X,Y,W,H or NAME=X,Y,W,H") from None
    return [x, y, w, h], name if equals else None


def run(options: argparse.Namespace) -> None:
    tracker = Tracker(options.method, options.config)
    for text in options.box:
        tracker.add_target(*parse_box(text))
    source = open_source(options.input, options.fps)
    detections = _detections(options, tracker, source)
    if not (tracker.targets or tracker.finds_targets or detections):
        raise InputError(
            "nothing to track: give --box X,Y,W,H, --detections or targets in --config, "
            "or let --method explain find them"
        )
    tracker.camera = Camera.load(options.camera_info) if options.camera_info else source.camera
    if options.camera_info and not any(t.width_m for t in tracker.config.targets.values()):
        warn("poses also need a target's width_m, in --config")
    _check_outputs(
        [options.input, options.config, options.camera_info, options.detections],
        [options.out, options.revised, options.video],
    )
    follow(
        tracker, source, options.out, options.video, revised=options.revised, detections=detections
    )


def _detections(
    options: argparse.Namespace, tracker: Tracker, source: Source
) -> DetectionFile | None:
    every = options.detections_every
    if every is not None and (every < 0 or options.detections is None):
        raise InputError("--detections-every takes a number from 0, and needs --detections")
    if options.detections is None:
        return None
    if not tracker.takes_detections:
        raise InputError(
            f"the {tracker.config.method} method does not take --detections; use --method explain"
        )
    file = DetectionFile(Path(options.detections).expanduser(), every)
    if every is None and file.every != 1:
        frames = f"one frame in {file.every}" if file.every else "only the frames in the file"
        print(f"The detector seems to have run on {frames}; if not, give --detections-every.")
    if source.length and file.last >= source.length:
        warn(f"the detections go on to frame {file.last + 1}, but the input has {source.length}")
    return file


def _check_outputs(inputs: list[str | None], outputs: list[str | None]) -> None:
    read, written = (
        [Path(os.path.realpath(os.path.expanduser(name))) for name in names if name]
        for names in (inputs, outputs)
    )
    for path in written:
        if path.exists() and any(given.exists() and path.samefile(given) for given in read):
            raise InputError(f"{path} is an input; choose another name for the output")
        if written.count(path) > 1:
            raise InputError(f"{path} is named for two outputs")


def follow(
    tracker: Tracker,
    source: Source,
    out: str | None,
    video: str | None,
    *,
    revised: str | None = None,
    detections: DetectionFile | None = None,
) -> None:
    """Tracks to the end of the source or a signal, then prints how each target fared."""
    tally: dict[str, Counter[State]] = {}
    stamp = 0.0
    with stop_on_signals() as stop, _finishing() as outputs:
        if results := ResultOutput(out) if out else None:
            outputs.append(results)
        if hindsight := RevisedOutput(revised) if revised else None:
            outputs.append(hindsight)
        if film := VideoOutput(video, source.fps) if video else None:
            outputs.append(film)
        with tqdm(
            source.frames, total=source.length, unit="frame", disable=None, leave=False
        ) as frames:
            for index, (frame, stamp) in enumerate(frames):
                try:
                    _check_calibration(tracker.camera, frame.shape[1], frame.shape[0])
                    scene = tracker.update(frame, stamp, detections and detections.at(index))
                except InputError as error:
                    raise InputError(f"frame {index}: {error}" if index else str(error)) from None
                for track in scene:
                    tally.setdefault(track.name, Counter())[track.state] += 1
                if results:
                    results.write(scene)
                if hindsight:
                    hindsight.write(scene)
                if film:
                    film.write(annotate(frame, scene))
                if stop.is_set():
                    break
        if source.length and stamp * source.fps + 2 < 0.9 * source.length and not stop.is_set():
            warn(f"the input ended at {stamp:.1f} s of {source.length / source.fps:.1f}")
        for name, states in tally.items():
            shares = ", ".join(f"{states[s]} {s.name.lower()}" for s in State if states[s])
            print(f"{name}: {states.total()} frames ({shares})")


def _check_calibration(camera: Camera | None, width: int, height: int) -> None:
    if camera and (camera.width, camera.height) != (width, height):
        raise InputError(
            f"the calibration is for {camera.width}x{camera.height} images, not {width}x{height}"
        )


@contextmanager
def _finishing() -> Iterator[list[Output]]:
    outputs: list[Output] = []
    failed = True
    try:
        yield outputs
        failed = False
    finally:
        for output in outputs:
            if path := output.finish(failed):
                print(f"wrote {path}" + (f" (the first {output.frames} frames)" if failed else ""))
