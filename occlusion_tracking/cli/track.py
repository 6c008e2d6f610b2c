"""`occlusion-tracking track`: follows targets through a recording or a camera."""

import argparse
import os
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

from ..config import METHODS
from ..errors import InputError
from ..geometry.calibration_files import split_name
from ..geometry.camera import Camera
from ..images import checked_frame
from ..io.annotations import DetectionFile
from ..io.calibration import describe, load_camera
from ..io.sources import open_source
from ..io.stream import BagChoice, Source
from ..tracker import Tracker
from . import marks
from .follow import Outputs, follow
from .process import warn


def register(commands: Any) -> None:
    parser = commands.add_parser("track", help="follow targets through a video, bag or camera")
    parser.set_defaults(run=run)
    add = parser.add_argument
    add(
        "input",
        metavar="INPUT",
        help="a video, a folder of images, a bag, or a camera (0, /dev/video0)",
    )
    add("--method", metavar="M", help=f"one of {', '.join(METHODS)} (default: auto)")
    marks.register(parser)
    add("--select", action="store_true", help="draw boxes or outlines on the first frame")
    add("--detections", metavar="FILE", help="a detector's boxes, in MOTChallenge format")
    add(
        "--detections-every",
        type=int,
        metavar="N",
        help="the detector ran on every Nth frame; 0: only on those in the file "
        "(default: read off the file)",
    )
    add("--config", metavar="FILE", help="settings and targets: the node's YAML file")
    add("--camera-info", metavar="FILE", help="a calibration of ROS, OpenCV or Kalibr, for poses")
    add("--topic", metavar="T", help="a bag's image topic or a folder's series, of several")
    add("--depth-topic", metavar="T", help="its aligned depth, or none (default: by frame id)")
    add("--fps", type=float, metavar="F", help="frames a second (default: the input's, or 30)")
    add("--out", metavar="FILE", help=".jsonl (everything), .csv, .txt (MOTChallenge) or .mcap")
    add("--o", "--ou", dest="out", help=argparse.SUPPRESS)  # --outline would make them ambiguous
    add("--revised", metavar="FILE", help="results with hindsight: hidden paths are filled in")
    add("--video", metavar="FILE", help="an annotated video: .mp4, .avi, .mkv or .mov")
    add("--report", metavar="FILE", help="an .html page: key frames, paths and a timeline")


def run(options: argparse.Namespace) -> None:
    tracker = Tracker(options.method, options.config)
    marks.add_marks(tracker, options.marks)
    choice = BagChoice(options.topic, options.depth_topic, tracker.config.image_geometry)
    source = open_source(options.input, options.fps, choice, warn)
    detections = _detections(options, tracker, source)
    if not (tracker.targets or tracker.finds_targets or detections or options.select):
        raise InputError(
            "nothing to track: give --select, --box X,Y,W,H, --outline X1,Y1,X2,Y2,..., "
            "--detections or targets in --config, or let --method explain find them"
        )
    camera = _calibrate(source, options.camera_info, tracker) if options.camera_info else None
    calibration = options.camera_info and split_name(options.camera_info)[0]
    files = {name: getattr(options, name) for name in ("out", "revised", "video", "report")}
    _check_outputs(
        [options.input, options.config, calibration, options.detections],
        list(files.values()),
    )
    title = f"{Path(options.input).name or options.input} ({tracker.config.method})"
    with Outputs(tracker, source, **files, title=title) as outputs:
        if options.select:
            _select(tracker, source)
        follow(tracker, source, outputs, detections, camera)


def _calibrate(source: Source, file: str, tracker: Tracker) -> Camera | None:
    """The file takes the place of the source's calibration, even if it gives no poses."""
    images = describe(source, tracker.config.image_geometry)
    camera, fields = load_camera(file, images, warn)
    source.frame_id = images.frame_id or fields.frame_id or source.frame_id
    source.shots = (replace(shot, camera=None) for shot in source.shots)
    return camera


def _select(tracker: Tracker, source: Source) -> None:
    from ..viz.picker import pick_marks  # Tk is optional

    first = next(source.shots)
    source.shots = chain([first], source.shots)
    picked = pick_marks(checked_frame(first.image))
    if not picked:
        raise InputError("no target was selected")
    print("To repeat this:", *map(marks.as_option, picked))  # first, in case one is refused
    for mark in picked:
        tracker.add_target(mark.box, outline=mark.outline)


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
        if (
            path.parent in read
            and (path.parent / "metadata.yaml").exists()
            and path.suffix == ".mcap"
        ):
            raise InputError(f"{path} would be inside the input bag; choose another folder")
        if written.count(path) > 1:
            raise InputError(f"{path} is named for two outputs")
