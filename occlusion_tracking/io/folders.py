"""A folder of images, or one stack of them, as a source of frames."""

import configparser
import math
import re
from collections.abc import Callable, Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from ..errors import InputError
from .bit_depth import BitDepth
from .depth_files import SCALE_FILE, DepthFiles
from .encodings import to_eight_bits
from .file_times import Times, listed_times, named_times, time_list
from .image_files import count_frames, interleaved, read_frames
from .layouts import Layout
from .series import Series
from .stream import DEFAULT_FPS, BagChoice, Shot, Source

Warn = Callable[[str], None]


def open_folder(folder: Path, fps: float | None, choice: BagChoice, warn: Warn) -> Source:
    layout = Layout(folder)
    pictures = layout.pictures(choice.topic)
    natural = pictures.names
    times = _put_in_order(pictures, warn)
    if not fps and (folder / "seqinfo.ini").is_file() and not times:
        fps = _sequence_rate(folder / "seqinfo.ini")
    for doubt in _doubts(pictures, times, fps, pictures.names != natural):
        warn(f"{folder}: {doubt}")
    if choice.depth_topic and choice.depth_topic != "none":
        offered = [layout.named(choice.depth_topic)]
    else:
        offered = layout.depths(pictures)
    wanted = [] if choice.depth_topic == "none" else offered
    depth = _open_depth(wanted, pictures, times, warn)
    if others := layout.others(pictures, *([depth.series] if depth else offered)):
        warn(
            f"{folder}: reading {pictures} and leaving out {others}; "
            "choose other images as the topic (--topic), which may be a pattern such as '*'"
        )
    source = _source(pictures, times, fps, depth, warn)
    if source.length == 1 and (recordings := layout.recordings()):
        warn(f"{folder}: reading only {pictures.names[0]}; to read {recordings[0]}, name it")
    return source


def open_stack(path: Path, fps: float | None, warn: Warn) -> Source:
    return _source(Series(path.parent, path.name, [path.name]), None, fps, None, warn)


def _source(
    pictures: Series, times: Times | None, fps: float | None, depth: DepthFiles | None, warn: Warn
) -> Source:
    first, length = pictures.folder / pictures.names[0], len(pictures.names)
    if (pages := count_frames(first)) > 1:
        if axes := interleaved(first):
            warn(f"{first} holds {axes}, which are read in turn as frames; save one of them alone")
        elif length > 1:
            warn(f"{first} holds {pages} images; those of each file are read in turn as frames")
        length = sum(count_frames(pictures.folder / name) for name in pictures.names)
        times = None
    if fps or not times:
        rate = fps or DEFAULT_FPS
        frames = enumerate(_frames(pictures, depth, pages, warn))
        shots = (Shot(image, index / rate, depth=metres) for index, (_, image, metres) in frames)
        return Source(shots, rate, length, has_depth=bool(depth))
    ns = [time - times.ns[0] for time in times.ns] if times.local else times.ns
    shots = (
        Shot(image, (ns[index] - ns[0]) / 1e9, depth=metres, header_ns=ns[index])
        for index, image, metres in _frames(pictures, depth, pages, warn)
    )
    rate = 1e9 / float(np.median([after - before for before, after in pairwise(ns)]))
    return Source(shots, rate, length, start_s=ns[0] / 1e9, has_depth=bool(depth))


def _frames(
    pictures: Series, depth: DepthFiles | None, pages: int, warn: Warn
) -> Iterator[tuple[int, np.ndarray, np.ndarray | None]]:
    """The file's place, the picture and its depth. `pages` are those of the first file."""
    bit_depth, said = BitDepth(), False
    for index, name in enumerate(pictures.names):
        for page, samples in enumerate(read_frames(pictures.folder / name)):
            if page and pages == 1:
                if not said:
                    warn(f"{name} holds several images, unlike the first file; only one is read")
                said = True
                break
            metres = depth.metres(index) if depth and not page else None
            yield index, to_eight_bits(samples, bit_depth), metres


def _put_in_order(series: Series, warn: Warn, stamped: bool = False) -> Times | None:
    """Sorts the names by their times, if they have any."""
    path = time_list(series.folder) if len(series.names) > 1 else None
    times = named_times(series.stems, stamped)
    if times:
        times = _sort(series, times)
    if path and (not times or times.guessed_unit):
        if listed := listed_times(path, series.names):
            return _sort(series, listed._replace(guessed_unit=""))
        warn(f"{path} is not used, since it does not give one time for each of {series}")
    return times


def _sort(series: Series, times: Times) -> Times:
    series.names = [name for _, name in sorted(zip(times.ns, series.names, strict=True))]
    return times._replace(ns=sorted(times.ns))


def _doubts(
    pictures: Series, times: Times | None, fps: float | None, reordered: bool
) -> Iterator[str]:
    """What the names leave open about order and timing."""
    if times and times.guessed_unit:
        guess = f"the names are taken as times in {times.guessed_unit}"
        if reordered:
            yield f"{guess}, which changes their order; if they are not, number the files in order"
        elif not fps:
            yield f"{guess}; if not, give --fps"
    if times or len(pictures.names) < 2:
        return
    runs = zip(*(re.findall("[0-9]+", stem) for stem in pictures.stems), strict=False)
    counts = [int(text) for text in next((run for run in runs if len(set(run)) > 1), ())]
    if not counts or any(after <= before for before, after in pairwise(counts)):
        yield (
            "no one number or time in the names gives their order; "
            f"they are read as sorted, from {pictures.names[0]} to {pictures.names[-1]}"
        )
    elif not fps and counts[-1] - counts[0] >= len(counts):
        after = next(i for i in range(len(counts)) if counts[i + 1] > counts[i] + 1)
        yield (
            f"the numbers skip after {pictures.names[after]}, but the images are taken as "
            f"{DEFAULT_FPS:g} a second; give --fps if they are not"
        )


def _open_depth(
    offered: list[Series], pictures: Series, times: Times | None, warn: Warn
) -> DepthFiles | None:
    """The first series that can be used."""
    refusals = []
    for series in offered:
        shape = next(read_frames(pictures.folder / pictures.names[0])).shape
        try:
            depth_times = _put_in_order(series, warn, bool(times and not times.guessed_unit))
            depth = DepthFiles(series, shape, warn)
            missing = depth.pair(pictures, times, depth_times)
        except InputError as error:
            refusals.append(f"frames go without depth from {series.label}: {error}")
            continue
        unit = {1.0: "metres", 1e3: "millimetres"}.get(depth.scale, f"1/{depth.scale:g} m")
        warn(
            f"depth from {series.label} is taken as aligned with the pictures, and in {unit} "
            f"({depth.basis}); put its counts a metre in {SCALE_FILE} beside it if that is wrong, "
            "or give --depth-topic none"
        )
        if missing:
            warn(f"{missing} of {len(pictures.names)} pictures have no depth in {series.label}")
        return depth
    for refusal in refusals:
        warn(refusal)
    return None


def _sequence_rate(path: Path) -> float:
    info = configparser.ConfigParser()
    try:
        info.read(path, encoding="utf-8-sig")
        rate = info.getfloat("Sequence", "frameRate", fallback=DEFAULT_FPS)
    except (configparser.Error, ValueError):
        rate = math.nan
    if not 0 < rate < 1e4:
        raise InputError(f"cannot read frameRate in {path}; give the frame rate yourself")
    return rate
