"""The settings: the one source of defaults, ROS parameter descriptors and the reference page."""

import warnings
from collections.abc import Sized
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from .errors import InputError
from .overrides import ROS_OWNED, own_settings, read_empties
from .schema import Numbers, Section, Texts, merge, setting, suggest
from .text import read_yaml

METHODS = ("auto", "contour", "shm", "dbn", "jlf", "explain")
DETECTORS = ("background", "heads", "faces")
FREEDOMS = ("position", "angle", "scale")
WARPS = ("translation", "similarity", "affine", "homography")
NODE_NAME = "occlusion_tracker"


@dataclass(frozen=True)
class TargetConfig(Section):
    box: Numbers | None = setting(None, "x, y, w, h in the first frame, in pixels.")
    outline: Numbers | None = setting(None, "x1, y1, x2, y2, ... in place of a box.")
    width_m: float | None = setting(
        None, "Its real width, upright and facing the camera at first. Gives a pose.", (1e-6, 1e4)
    )
    height_m: float | None = setting(
        None, "With `width_m`: it is a flat rectangle. Gives a pose with tilt.", (1e-6, 1e4)
    )
    diameter_m: float | None = setting(
        None, "It is a flat circle this wide. Gives a pose with tilt.", (1e-6, 1e4)
    )
    outline_m: Numbers = setting(
        (), "It is flat, and these are its outline's points in metres. Gives a pose with tilt."
    )
    faces: Numbers = setting(
        (), "Roughly where a flat target's face points, as x, y, z in the optical frame."
    )
    owner: str = setting("", "shm: the target that this is a part of, and shares its depth with.")
    views: Texts = setting(
        (), "dbn: image files of it from several sides, each cropped like its box."
    )
    view_transitions: Numbers = setting(
        (), "dbn: row i, column j is the chance of view j after view i."
    )
    cues: Texts = setting((), "jlf: any of texture, colour and outline. By default `jlf.cues`.")
    freedom: Texts = setting((), "jlf: which of position, angle and scale change. By default all.")
    parent: str = setting("", "jlf: the part that it is linked to; rigidly, unless by a hinge.")
    hinge: Numbers = setting((), "jlf: x, y of the pivot on its parent, in the first frame.")
    depth_group: str = setting("", "jlf: targets with the same label never hide each other.")
    behind: Texts = setting((), "jlf: targets that are always nearer.")
    in_front_of: Texts = setting((), "jlf: targets that are always farther.")

    def __post_init__(self) -> None:
        if isinstance(self.box, Sized) and len(self.box) == 2:
            raise InputError("box: takes four numbers x, y, w, h, not two corners")
        super().__post_init__()
        if (self.box is None) == (self.outline is None):
            raise InputError("box: give either a box or an outline")
        if self.box is not None and len(self.box) != 4:
            raise InputError(f"box: takes four numbers x, y, w, h, not {len(self.box)}")
        if self.outline is not None and (len(self.outline) < 6 or len(self.outline) % 2):
            raise InputError("outline: takes x and y of three or more points")
        for freedom in set(self.freedom).difference(FREEDOMS):
            raise InputError(f"freedom: '{freedom}' is unknown; {suggest(freedom, FREEDOMS)}")
        if self.freedom and self.parent:
            raise InputError(
                "freedom: a linked part moves with its parent, and has none of its own"
            )
        if self.hinge and (
            len(self.hinge) != 2 or not self.parent or max(map(abs, self.hinge)) > 1e5
        ):
            raise InputError("hinge: takes the pivot's x, y in pixels, and needs a parent")
        if len(self.views) > 32:
            raise InputError(f"views: the limit is 32, not {len(self.views)}")
        if chances := self.view_transitions:
            count = len(self.views)
            if len(chances) != count**2:
                raise InputError(
                    f"view_transitions: {count} views take {count**2} numbers, not {len(chances)}"
                )
            sums = (sum(chances[row * count : (row + 1) * count]) for row in range(count))
            if min(chances) < 0 or any(abs(total - 1) > 0.02 for total in sums):
                raise InputError("view_transitions: each row must be chances that add up to 1")


@dataclass(frozen=True)
class AutoConfig(Section):
    memory_s: float = setting(3.0, "How fast the appearance adapts.", (0.1, 1e6))
    search_views: int = setting(
        2, "Extra places searched in each frame for an unseen target; 0 is off.", (0, 64)
    )
    rotation: bool = setting(True, "Follow turns in the image plane.")
    colour: bool = setting(True, "Learn which colours are the target's.")
    parts: bool = setting(True, "Notice, and leave out, parts that something untracked covers.")
    conjecture: bool = setting(True, "Allow that a target which stops fitting has changed.")
    contour: bool = setting(True, "Take the outline from the target's edge, where that is crisp.")
    camera_motion: bool = setting(True, "Predict with the motion of the whole picture.")
    flow: bool = setting(True, "Follow points from frame to frame, for size, angle and covers.")
    plane: bool = setting(True, "Align a flat target with its first picture, under a homography.")
    segmentation: bool = setting(True, "Fit the box to the foreground of a target that deforms.")
    lighting: bool = setting(True, "Undo sudden changes of the light's strength or colour.")
    keyframes: int = setting(4, "Past appearances kept, to know the target by; 0 is off.", (0, 32))


@dataclass(frozen=True)
class ContourConfig(Section):
    lines: int = setting(
        32, "Normal lines around an ellipse; an outline has twice as many.", (12, 256)
    )
    half_length: int = setting(7, "N: a line has 2N + 1 candidate contour points.", (4, 31))
    edge_threshold: float = setting(
        12.0, "Contrast, in grey levels, below which an edge counts for little.", (0.5, 255)
    )
    colour_weight: float = setting(0.15, "Weight of colour against edges; 0 is off.", (0, 10))
    colour_memory_s: float = setting(
        0.5, "How fast the colours and the edges' looks adapt.", (0.01, 1e6)
    )
    smoothness: float = setting(
        1.2, "Typical jump between neighbouring lines, in samples.", (0.1, 100)
    )
    jpm_weight: float = setting(
        1.0, "Weight of joint matching between neighbouring lines; 0 is off.", (0, 10)
    )
    filter: str = setting("ukf", "What estimates shape and velocity.", choices=("ukf", "particles"))
    particles: int = setting(400, "Particles for each target, with that filter.", (50, 20000))


@dataclass(frozen=True)
class ShmConfig(Section):
    measurement: str = setting(
        "correlation",
        "The learnt cues of `auto`, or the paper's reference patch.",
        choices=("correlation", "template"),
    )
    warp: str = setting(
        "similarity",
        "How a template may change. Any but the default selects the template.",
        choices=WARPS,
    )
    occlusion_penalty: float = setting(
        1.1, "Lambda 1: the cost of calling a target hidden.", (1, 1e6)
    )
    evenness: float = setting(
        0.98, "Lambda 2: how even the orders must be for templates to adapt.", (0.01, 1)
    )
    switch_chance: float = setting(
        0.1,
        "Lambda 3: the chance that a pair that just touches changes its order in a frame.",
        (1e-6, 0.5),
    )
    memory_s: float = setting(0.6, "How fast the reference images adapt.", (0.001, 1e6))
    joint: bool = setting(True, "False gives the paper's baseline: independent Kalman filters.")

    @property
    def uses_template(self) -> bool:
        return self.measurement == "template" or self.warp != ShmConfig.warp


@dataclass(frozen=True)
class DbnConfig(Section):
    particles: int = setting(2000, "Joint particles.", (50, 100000))
    warp: str = setting(
        "affine",
        "How a template may change. Any but the default selects a template.",
        choices=WARPS,
    )
    template: str = setting(
        "correlation",
        "The learnt cues of `auto`, or the paper's image or wavelet template.",
        choices=("correlation", "image", "wavelet"),
    )
    switch_chance: float = setting(
        0.2, "The chance that a pair that just touches changes its order in a frame.", (1e-6, 0.5)
    )
    memory_s: float = setting(0.6, "How fast a template adapts. Given views do not.", (0.001, 1e6))
    sampling: str = setting(
        "partitioned",
        "Resample target by target, or all at once as the paper does.",
        choices=("partitioned", "joint"),
    )

    @property
    def uses_template(self) -> bool:
        return self.template != "correlation" or self.warp != DbnConfig.warp


@dataclass(frozen=True)
class JlfConfig(Section):
    cues: Texts = setting(("appearance",), "The cues of a target that names none.")
    samples: int = setting(250, "Joint samples around the predictions.", (1, 20000))
    climbs: int = setting(5, "How many of the best samples are hill-climbed.", (1, 20))
    switch_chance: float = setting(
        0.1, "The chance that a pair that just touches changes its order in a frame.", (1e-6, 0.5)
    )
    memory_s: float = setting(0.6, "How fast textures and colours adapt.", (0.001, 1e6))
    filter: str = setting(
        "jlf", "The paper's filter, or one of its baselines.", choices=("jlf", "pdaf", "jpdaf")
    )


@dataclass(frozen=True)
class AreaConfig(Section):
    outline: Numbers = setting((), "x1, y1, x2, y2, ... around it, in pixels.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.outline) < 6 or len(self.outline) % 2 or max(map(abs, self.outline)) > 1e5:
            raise InputError("outline: takes x and y of three or more points, in pixels")


@dataclass(frozen=True)
class ExplainConfig(Section):
    detectors: Texts = setting(
        ("background",),
        "Used until detections come from outside: background, heads, faces or none.",
    )
    relocation_prior: float = setting(
        0.3, "a1: that a stray detection is of somebody known.", (1e-6, 0.9)
    )
    birth_prior: float = setting(0.1, "a2: that it is of somebody new.", (1e-6, 0.9))
    death_prior: float = setting(0.1, "a3: that somebody unseen has gone.", (1e-6, 0.94))
    border_death_prior: float = setting(0.9, "a3 at a border.", (1e-6, 0.94))
    overlap_threshold: float = setting(
        0.15, "Tau: the overlap from which a depth order is decided.", (0, 1)
    )
    buffer_s: float = setting(
        1.0, "The past that is kept for tracking backwards and for late detections.", (0.1, 10)
    )
    height_m: float = setting(1.7, "A target's usual height, with a ground plane.", (0.01, 100))
    occluders: dict[str, AreaConfig] = field(default_factory=dict)
    borders: dict[str, AreaConfig] = field(default_factory=dict)

    def __post_init__(self) -> None:
        super().__post_init__()
        for detector in set(self.detectors).difference(DETECTORS, ["none"]):
            raise InputError(f"detectors: '{detector}' is unknown; {suggest(detector, DETECTORS)}")
        if self.relocation_prior + self.birth_prior >= 1:
            raise InputError("birth_prior: with relocation_prior, it must add up to less than 1")


@dataclass(frozen=True)
class ForegroundConfig(Section):
    enabled: bool = setting(False, "Start targets from whatever moves before a static camera.")
    learn_s: float = setting(1.0, "Time spent learning the background first.", (0, 1e4))
    min_area: float = setting(300.0, "The smallest target, in square pixels.", (36, 1e8))


@dataclass(frozen=True)
class GroundConfig(Section):
    height_m: float | None = setting(
        None, "The camera's height above a flat floor. Needs a calibration.", (1e-3, 1e4)
    )
    pitch_deg: float = setting(0.0, "How far the camera looks down from level.", (-90, 90))
    roll_deg: float = setting(0.0, "How far it is turned clockwise about its axis.", (-180, 180))


@dataclass(frozen=True)
class Config(Section):
    method: str = setting("auto", "The tracking method.", choices=METHODS)
    seed: int = setting(0, "The same input and seed give the same output.", (0, 2**31 - 1))
    lost_after_s: float = setting(3.0, "Time unseen until a hidden target is lost.", (0, 1e6))
    agility: float = setting(
        1.0, "Scales how abruptly targets are expected to change their motion.", (0.01, 100)
    )
    max_orders: int = setting(
        8, "Depth orders weighed for a group of overlapping targets.", (2, 120)
    )
    image_transport: str = setting(
        "raw", "Node only: read image or image/compressed.", choices=("raw", "compressed")
    )
    queue_size: int = setting(
        1, "Node only: frames that may wait. 1 always takes the newest.", (1, 10000)
    )
    image_geometry: str = setting(
        "auto",
        "How to read CameraInfo. `auto` takes `image_rect` topics as rectified.",
        choices=("auto", "raw", "rectified"),
    )
    history_s: float = setting(2.0, "Node only: how old a marked frame may be.", (0, 60))
    classes: Texts = setting((), "Node only: the classes of detections to use. By default all.")
    contour: ContourConfig = field(default_factory=ContourConfig)
    shm: ShmConfig = field(default_factory=ShmConfig)
    dbn: DbnConfig = field(default_factory=DbnConfig)
    jlf: JlfConfig = field(default_factory=JlfConfig)
    foreground: ForegroundConfig = field(default_factory=ForegroundConfig)
    targets: dict[str, TargetConfig] = field(default_factory=dict)
    ground: GroundConfig = field(default_factory=GroundConfig)
    explain: ExplainConfig = field(default_factory=ExplainConfig)
    auto: AutoConfig = field(default_factory=AutoConfig)
    depth_is_aligned: bool = setting(
        False, "Node only: use depth images even if their frame id is not the camera's."
    )

    @classmethod
    def load(cls, path: str | Path) -> "Config":
        """Reads a ROS parameter file, or the same settings without the ROS wrapping."""
        content = read_yaml(path)
        try:
            values = read_empties(cls, _unwrap(content))
            config = cls.from_dict({k: v for k, v in values.items() if k not in ROS_OWNED})
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        except RecursionError:
            raise InputError(f"{path}: an alias contains itself") from None
        for name, target in config.targets.items():
            beside = (Path(path).parent / view for view in target.views)
            views = [
                b if b.exists() else view for b, view in zip(beside, target.views, strict=True)
            ]
            config.targets[name] = replace(target, views=tuple(map(str, views)))
        return config


def _unwrap(content: dict[str, Any]) -> dict[str, Any]:
    """The parameters meant for the tracker: the wildcards' and its own, or the only node's."""
    nodes = _node_sections(content, "")
    if not nodes:
        for name in content:
            if str(name).startswith("/") or name == NODE_NAME:
                raise InputError(f"{name}: needs 'ros__parameters:' under it, with two underscores")
        return content
    ours = [name for name in nodes if name.rsplit("/", 1)[-1] == NODE_NAME]
    if len(ours) > 1:
        raise InputError(f"has several trackers ({', '.join(ours)}); keep one")
    chosen = [name for name in nodes if name.endswith("*") or name in ours or len(nodes) == 1]
    if not chosen:
        raise InputError(f"has no section for /** or {NODE_NAME}")
    values: dict[str, Any] = {}
    for name in chosen:
        if not isinstance(nodes[name] or {}, dict):
            raise InputError("ros__parameters must hold 'key: value' lines")
        settings, unknown = own_settings(Config, nodes[name] or {})
        for warning in unknown:
            warnings.warn(warning, stacklevel=3)
        values = merge(values, settings)
    return values


def _node_sections(content: dict[str, Any], namespace: str) -> dict[str, Any]:
    found = {}
    for key, value in content.items():
        if key == "ros__parameters":
            found[namespace] = value
        elif isinstance(value, dict) and namespace.count("/") < 4:
            found.update(_node_sections(value, f"{namespace}/{str(key).strip('/')}"))
    stray = [key for key, value in content.items() if not isinstance(value, dict | None)]
    if found and set(stray) - {"ros__parameters"}:
        raise InputError(f"{stray[0]}: is outside ros__parameters; check its indentation")
    if "ros__parameters" in content and len(content) > 1:
        other = next(key for key in content if key != "ros__parameters")
        raise InputError(f"{other}: is outside ros__parameters; check its indentation")
    return found
