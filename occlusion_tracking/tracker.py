"""The Tracker: checks input, owns ids and names, and runs one method."""

import copy
import dataclasses
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from os import PathLike
from typing import Any, TypeVar

import numpy as np

from . import methods
from .config import Config, TargetConfig
from .detection.seeding import Seeder
from .detections import Detections, as_batches
from .errors import InputError
from .geometry.camera import Camera
from .geometry.region import Region
from .images import checked_frame
from .interruptions.clock import Clock
from .interruptions.runner import MethodRunner
from .methods.base import Context, Estimate
from .poses.locator import POSE_SETTINGS, Locator
from .poses.surface import checked_depth
from .relations import starting_order
from .scene import Pose, Revision, Scene, State, Track
from .tuning import LIVE, retune

MAX_TARGETS = 256
FULLY_VISIBLE = 0.9
LONG_WAIT_S = 3.0  # for a first picture, from which that is worth a warning
_NUMBER = float, Real  # a float is far quicker to recognise
_Record = TypeVar("_Record")
_UNMARKED = TargetConfig(box=(0, 0, 0, 0))


@dataclass
class _Target:
    name: str
    settings: TargetConfig
    unseen_s: float = 0.0
    born: bool = False  # started by the method


class Tracker:
    """Follows marked targets through frames.

    `method` overrides the configuration's. `config` is a Config, a mapping of settings or the
    path of a YAML file; its targets start in the first frame. With a `camera`, which may be
    set at any time, targets get a pose from their known size, from depth or from the ground.
    """

    def __init__(
        self,
        method: str | None = None,
        config: Config | Mapping[str, Any] | str | PathLike | None = None,
        *,
        camera: Camera | None = None,
    ) -> None:
        if isinstance(config, str | PathLike):
            config = Config.load(str(config))
        elif config is None or isinstance(config, Mapping):
            config = Config.from_dict(config or {})
        elif not isinstance(config, Config):
            raise InputError("config must be a Config, a mapping or the path of a YAML file")
        config = copy.deepcopy(config)  # tune() changes it
        self.config = config if method is None else dataclasses.replace(config, method=method)
        self.camera = camera
        self.reset()

    @property
    def camera(self) -> Camera | None:
        return self._camera

    @camera.setter
    def camera(self, camera: Camera | None) -> None:
        if not isinstance(camera, Camera | None):
            raise InputError("camera must be a Camera; Camera.load reads a calibration file")
        self._camera = camera

    @property
    def targets(self) -> dict[int, str]:
        """The name of each target, by id."""
        return {number: target.name for number, target in self._targets.items()}

    @property
    def marked(self) -> dict[int, str]:
        """Like `targets`, without those that started by themselves."""
        seeded = self._seeder or ()
        return {n: t.name for n, t in self._targets.items() if not t.born and n not in seeded}

    @property
    def takes_detections(self) -> bool:
        return self._method.takes_detections

    @property
    def finds_targets(self) -> bool:
        """Whether targets start without marks or outside detections."""
        return self.config.foreground.enabled or self.config.method == "explain"

    @property
    def warnings(self) -> tuple[str, ...]:
        """What has lately been wrong with the frames or the depth images, as lines for a log."""
        names, contradictions = self.targets, self._locator.contradictions
        lines = [f"target '{names[n]}': {text}" for n, text in contradictions.items() if n in names]
        if self._runner.waited_s > LONG_WAIT_S:
            lines.append("the images are blank or only noise, so the marks wait for a picture")
        return tuple(lines)

    def reset(self) -> None:
        """Starts over as a new Tracker would, with only the configuration's targets."""
        self._method = methods.create(self.config)
        self._runner, self._clock = MethodRunner(self._method), Clock()
        self._locator = Locator(self.config.ground)
        self._targets: dict[int, _Target] = {}
        self._next_id = 1
        self._tracks: tuple[Track, ...] = ()
        self._seeder = Seeder(self.config) if self.config.foreground.enabled else None
        self._layout: tuple[Any, ...] = ()  # the shape and type of a frame that needs no checking
        configured = self.config.targets
        if len(configured) > MAX_TARGETS:
            raise InputError(
                f"the configuration has {len(configured)} targets; the limit is {MAX_TARGETS}"
            )
        for name in starting_order(configured, configured):
            self._add(name, configured[name])

    def interrupt(self) -> None:
        """Says that the next frame need not follow on from the last, as after a camera's restart.

        It may have an earlier stamp, or another size. Marked targets keep their ids and what has
        been learnt of them, and are found again by their appearance.
        """
        self._clock.interrupt()

    def add_target(
        self,
        box: Sequence[float] | np.ndarray | None = None,
        name: str | None = None,
        *,
        outline: Sequence[Any] | np.ndarray | None = None,
        id: int | None = None,
        **settings: Any,
    ) -> int:
        """Marks a target in the next frame, and returns its id.

        Give a `box` (x, y, w, h) around it, or its `outline` as (x, y) points. `settings` are
        those of a target in the configuration, such as `width_m`. `id` is from `reserve_id`.
        """
        if id is not None and (id in self._targets or id not in range(1, self._next_id)):
            raise InputError(f"id {id!r} is in use, or was not reserved")
        return self._add(name, {"box": box, "outline": outline, **settings}, id)

    def reserve_id(self) -> int:
        """The id of a target that will be added later."""
        self._free_name()
        self._next_id += 1
        return self._next_id - 1

    def tune(self, changes: Mapping[str, Any]) -> None:
        """Changes settings from the next frame on, by their dotted names. Not all can change."""
        retune(self.config, changes, LIVE)

    def remove_target(self, target: int | str) -> None:
        """Stops following the target with this id or name, and any parts linked to it."""
        number = next((n for n, t in self._targets.items() if target in (n, t.name)), None)
        if number is None:
            raise InputError(f"there is no target {target!r}")
        name = self._targets[number].name
        for part in [n for n, t in self._targets.items() if t.settings.parent == name]:
            self.remove_target(part)
        del self._targets[number]
        for other in self._targets.values():
            if other.settings.owner == name:
                other.settings = dataclasses.replace(other.settings, owner="")
        self._runner.remove(number)

    def update(
        self,
        frame: np.ndarray,
        stamp: float,
        detections: Any = None,
        *,
        depth: np.ndarray | None = None,
    ) -> Scene:
        """Tracks every target into a uint8 BGR or grey frame, taken at `stamp` seconds.

        `detections` are rows of x, y, w, h and an optional score, or one or more `Detections`.
        None means that no detector looked; an empty list, that it found nothing. `depth` is a
        float image in metres, aligned with the frame; 0 and NaN are pixels without a reading.

        A repeated stamp counts as one more interval like the last. A refused call changes
        nothing, except that a new target outside the frame is removed.
        """
        if type(frame) is not np.ndarray or (frame.shape, frame.dtype) != self._layout:
            frame = checked_frame(frame)
            self._layout = frame.shape, frame.dtype
        size, method = frame.shape[1::-1], self._method
        batches = [] if detections is None else self._checked_detections(detections)
        depth = None if depth is None else checked_depth(depth, size)
        if not isinstance(stamp, _NUMBER) or not -1e18 < stamp < 1e18:
            raise InputError(f"the stamp must be a number of seconds, not {stamp!r}")
        clock, stamp = self._clock, float(stamp)
        if self._runner.waiting:
            clock.check(size, stamp)
            self._admit_waiting(size)
        if before := clock.advance(size, stamp):
            self._bridge_break(before, size)

        if self._seeder:
            self._seed(self._seeder, frame)
        camera = self._camera
        camera = camera if camera and (camera.width, camera.height) == size else None
        if method.takes_detections:
            method.context = Context(stamp, batches, camera, self._adopt)
        estimates, relations = self._runner.update(frame, clock.interval), method.depth
        if len(self._targets) > len(estimates):
            for number in self._targets.keys() - estimates.keys():
                del self._targets[number]
                relations.forget(number)
        poses = self._locator.update(frame, depth, camera, estimates, clock.interval, relations)
        order, tracks, revisions = relations.nearest_first(estimates), [], []
        for number in order:
            estimate = estimates[number]
            tracks.append(self._track(number, estimate, poses.get(number), order))
            if estimate.past:
                revisions.append(
                    Revision(number, self._targets[number].name, *zip(*estimate.past, strict=True))
                )
        self._tracks = tuple(tracks)
        fields = {
            "stamp": stamp,
            "tracks": self._tracks,
            "_in_front": relations.probabilities(),
            "revisions": tuple(revisions),
        }
        return _frozen(Scene, fields)

    def _free_name(self) -> str:
        taken = self.targets.values()
        while f"target_{self._next_id}" in taken:
            self._next_id += 1
        return f"target_{self._next_id}"

    def _adopt(self) -> int | None:
        """An id for a target that the method starts."""
        if len(self._targets) >= MAX_TARGETS:
            return None
        number = self.reserve_id()
        self._targets[number] = _Target(f"target_{number}", _UNMARKED, born=True)
        return number

    def _add(
        self, name: str | None, settings: TargetConfig | dict[str, Any], number: int | None = None
    ) -> int:
        taken = self.targets.values()
        if name is None:
            name = f"target_{number}" if number else self._free_name()
        number = number or self._next_id
        if not isinstance(name, str) or not name.strip() or not name.isprintable():
            raise InputError(f"a target's name must be printable text, not {name!r}")
        if name in taken:
            raise InputError(f"there is already a target named '{name}'")
        if len(taken) >= MAX_TARGETS:
            raise InputError(f"cannot add '{name}': the limit is {MAX_TARGETS} targets")
        try:
            if isinstance(settings, dict):
                settings = TargetConfig.from_dict(settings)
                known = {target.name: target.settings for target in self._targets.values()}
                starting_order({**known, name: settings}, [name])
            region = Region.of(settings)
            if self._clock.size:
                region.check_inside(*self._clock.size)
            self._check_settings(settings)
            self._locator.add(number, region, settings)
            self._runner.add(number, region, settings, name)
        except InputError as error:
            self._locator.forget(number)
            prefix = f"target '{name}': "
            raise InputError(prefix + str(error).removeprefix(prefix)) from None
        self._targets[number] = _Target(name, settings)
        self._next_id = max(self._next_id, number + 1)
        return number

    def _seed(self, seeder: Seeder, frame: np.ndarray) -> None:
        tracks = [track for track in self._tracks if track.id in self._targets]
        marks = [region.box for region in self._runner.waiting.values()]
        outlines, ended = seeder.review(frame, self._clock.interval, tracks, marks)
        for number in ended:
            self.remove_target(number)
        for outline in outlines:
            with suppress(InputError):  # too thin, or one too many
                seeder.adopt(self.add_target(outline=outline))

    def _check_settings(self, settings: TargetConfig) -> None:
        usable = ("box", "outline", *POSE_SETTINGS, *self._method.target_settings)
        for key, value, field in settings.settings():
            if key not in usable and value != field.default:
                users = " or ".join(methods.users_of(key))
                raise InputError(
                    f"the {self.config.method} method does not use '{key}'; {users} does"
                )

    def _checked_detections(self, detections: Any) -> list[Detections]:
        if not self.takes_detections:
            raise InputError(
                f"the {self.config.method} method does not take detections; explain and auto do"
            )
        return as_batches(detections)

    def _bridge_break(self, before: tuple[int, int], size: tuple[int, int]) -> None:
        """From the size of the frames before a break, to that of the frames after it."""
        self._runner.interrupt()
        self._locator.interrupt((size[0] / before[0], size[1] / before[1]))
        if self._seeder and size != before:
            for number in [n for n in self._targets if n in self._seeder]:
                self.remove_target(number)
            self._seeder = Seeder(self.config)

    def _admit_waiting(self, size: tuple[int, int]) -> None:
        refusals = []
        for number, region in list(self._runner.waiting.items()):
            try:
                region.check_inside(*size)
            except InputError as error:
                if number not in self._targets:  # it went with its parent
                    continue
                refusals.append(f"target '{self._targets[number].name}': {error}")
                self.remove_target(number)
        if refusals:
            raise InputError("; ".join(refusals))

    def _track(self, number: int, estimate: Estimate, pose: Pose | None, order: list[int]) -> Track:
        target = self._targets[number]
        if estimate.measured:
            target.unseen_s = 0.0
            state = State.TRACKED if estimate.visibility >= FULLY_VISIBLE else State.PARTIAL
        else:
            target.unseen_s += self._clock.elapsed
            state = State.LOST if target.unseen_s > self.config.lost_after_s else State.HIDDEN
        contour, covariance = estimate.contour, estimate.covariance[:2, :2]
        contour.setflags(write=False)
        covariance.setflags(write=False)
        covers = estimate.occluded_by
        fields = {
            "id": number,
            "name": target.name,
            "state": state,
            "box": estimate.box,
            "contour": contour,
            "center": estimate.centre,
            "angle": math.remainder(estimate.angle, math.tau),
            "velocity": estimate.velocity,
            "covariance": covariance,
            "visibility": estimate.visibility,
            "confidence": estimate.confidence,
            "occluded_by": covers and tuple(sorted(covers, key=order.index)),
            "view": estimate.view,
            "pose": pose,
            "hinge_angle": estimate.hinge_angle,
        }
        return _frozen(Track, fields)


def _frozen(kind: type[_Record], fields: dict[str, Any]) -> _Record:
    """A frozen dataclass's own __init__ sets its fields one by one, in several times as long."""
    record = object.__new__(kind)
    object.__setattr__(record, "__dict__", fields)
    return record
