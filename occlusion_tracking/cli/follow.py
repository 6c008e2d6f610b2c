"""Runs a tracker through a source, and into the output files."""

from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TypeVar

from tqdm import tqdm

from ..errors import InputError
from ..geometry.camera import Camera
from ..geometry.plausibility import once
from ..geometry.polygons import intersection
from ..io.annotations import DetectionFile
from ..io.output import Output
from ..io.page import PageOutput
from ..io.results import FORMATS, ResultOutput, RevisedOutput
from ..io.stream import Shot, Source
from ..io.video import VideoOutput
from ..scene import Scene, State
from ..tracker import Tracker
from ..viz.overlay import annotate
from ..viz.report import Report
from .process import stop_on_signals, warn

_Output = TypeVar("_Output", bound=Output)


class Outputs(ExitStack):
    """The files of a run. However it ends, each is closed."""

    def __init__(
        self,
        tracker: Tracker,
        source: Source,
        *,
        out: str | None = None,
        revised: str | None = None,
        video: str | None = None,
        report: str | None = None,
        title: str = "",
    ) -> None:
        super().__init__()
        self._writers: list[Callable[[Scene, Shot], None]] = []
        self._written: list[str] = []
        with ExitStack() as opening:
            opening.push(self)
            if out:
                self._open_results(out, tracker, source)
            if revised:
                hindsight = self._keep(RevisedOutput(revised))
                self._writers.append(lambda scene, _: hindsight.write(scene))
            if video:
                film = self._keep(VideoOutput(video, source.fps))
                self._writers.append(lambda scene, shot: film.write(annotate(shot.image, scene)))
            if report:
                page = self._keep(PageOutput(report, Report(title)))
                self._writers.append(lambda scene, shot: page.write(scene, shot.image))
            opening.pop_all()

    def write(self, scene: Scene, shot: Shot) -> None:
        for writer in self._writers:
            writer(scene, shot)

    def _open_results(self, path: str, tracker: Tracker, source: Source) -> None:
        suffix = Path(path).suffix.lower()
        if suffix == ".mcap":
            from ..io.bags.writing import McapOutput  # its library is optional on a robot

            bag = self._keep(McapOutput(path, source.frame_id, tracker))
            self._writers.append(lambda scene, shot: bag.write(scene, shot.time_ns))
        elif suffix in FORMATS:
            results = self._keep(ResultOutput(path))
            self._writers.append(lambda scene, _: results.write(scene))
        else:
            raise InputError(
                f"{path}: a result file's name must end in {', '.join(FORMATS)}, .mcap"
            )

    def _keep(self, output: _Output) -> _Output:
        def finish(failure: type[BaseException] | None, *_: object) -> None:
            if path := output.finish(failure is not None):
                self._written.append(
                    f"wrote {path}" + (f" (the first {output.frames} frames)" if failure else "")
                )

        if not self._writers:  # last of all: a closed terminal must not cost a file
            self.callback(lambda: [print(line) for line in reversed(self._written)])
        self.push(finish)
        return output


def follow(
    tracker: Tracker,
    source: Source,
    outputs: Outputs,
    detections: DetectionFile | None = None,
    camera: Camera | None = None,
) -> None:
    """Tracks to the end of the source or a signal, then prints how each target fared.

    `camera` takes the place of the source's calibration.
    """
    tally: dict[str, Counter[State]] = {name: Counter() for name in tracker.targets.values()}
    found: set[int] = set()
    count, stamp, posed = 0, 0.0, False
    last: Shot | None = None
    warn_once = once(warn)
    with (
        stop_on_signals() as stop,
        outputs,
        tqdm(source.shots, total=source.length, unit="frame", disable=None, leave=False) as shots,
    ):
        for shot in shots:
            if last and (reason := _break_between(last, shot)):
                tracker.interrupt()
                warn_once(f"{reason}; the targets go on wherever their appearance is found")
            try:
                _check_calibration(camera, shot)
                tracker.camera = camera or shot.camera
                boxes = detections.at(count) if detections else None
                scene = tracker.update(
                    shot.image, source.start_s + shot.stamp, boxes, depth=shot.depth
                )
            except InputError as error:
                raise InputError(f"frame {count}: {error}" if count else str(error)) from None
            if not count:
                _check_marks(scene, shot)
            for problem in tracker.warnings:
                warn_once(problem)
            outputs.write(scene, shot)
            for track in scene:
                posed |= track.pose is not None
                if track.name in tally:
                    tally[track.name][track.state] += 1
                else:
                    found.add(track.id)
            count, stamp, last = count + 1, shot.stamp, shot
            if stop.is_set():
                break
    reached = max(count, stamp * source.fps) + 2
    if source.length and reached < 0.9 * source.length and not stop.is_set():
        warn(f"the input ended at {stamp:.1f} s of {source.length / source.fps:.1f}")
    if camera and not posed:
        warn("poses also need a source of scale, such as a target's width_m in --config")
    for name, states in tally.items():
        shares = ", ".join(f"{states[s]} {s.name.lower()}" for s in State if states[s])
        print(f"{name}: {states.total()} frames ({shares})")
    if found or not tally:
        print(f"found {len(found)} target{'s' * (len(found) != 1)} in {count} frames")


def _break_between(last: Shot, shot: Shot) -> str:
    """Why one frame does not follow on from the other, if it does not."""
    if shot.image.shape[:2] != last.image.shape[:2]:
        return "the image size changed to {1}x{0}".format(*shot.image.shape)
    return "time went backwards" if shot.time_ns < last.time_ns else ""


def _check_marks(scene: Scene, shot: Shot) -> None:
    height, width = shot.image.shape[:2]
    for track in scene:
        if intersection(track.box, (0, 0, width, height)) < 0.6 * track.box[2] * track.box[3]:
            warn(
                f"much of {track.name} is outside the {width}x{height} image; "
                "a box is X,Y,W,H, not two corners, and an outline's points are X,Y"
            )


def _check_calibration(camera: Camera | None, shot: Shot) -> None:
    height, width = shot.image.shape[:2]
    if camera and (camera.width, camera.height) != (width, height):
        raise InputError(
            f"the calibration is for {camera.width}x{camera.height} images, not {width}x{height}"
        )
