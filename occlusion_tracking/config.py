"""The settings: the one source of defaults, ROS parameter descriptors and the reference page."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .errors import InputError
from .schema import Numbers, Section, merge, setting
from .text import read_yaml

METHODS = ("auto", "contour")
NODE_NAME = "occlusion_tracker"
# Parameters that every ROS node has. They may share the file.
ROS_OWNED = ("use_sim_time", "qos_overrides", "start_type_description_service")


@dataclass(frozen=True)
class TargetConfig(Section):
    box: Numbers | None = setting(None, "x, y, w, h in the first frame, in pixels.")
    outline: Numbers | None = setting(None, "x1, y1, x2, y2, ... in place of a box.")
    width_m: float | None = setting(
        None, "Real width as seen in the first frame. Gives a pose.", (1e-6, 1e4)
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.box is None) == (self.outline is None):
            raise InputError("box: give either a box or an outline")
        if self.box is not None and len(self.box) != 4:
            raise InputError(f"box: takes four numbers x, y, w, h, not {len(self.box)}")
        if self.outline is not None and (len(self.outline) < 6 or len(self.outline) % 2):
            raise InputError("outline: takes x and y of three or more points")


@dataclass(frozen=True)
class ContourConfig(Section):
    lines: int = setting(32, "Normal lines around each contour.", (12, 256))
    half_length: int = setting(7, "N: a line has 2N + 1 candidate contour points.", (4, 31))
    edge_threshold: float = setting(
        12.0, "Contrast, in grey levels, below which an edge counts for little.", (0.5, 255)
    )
    colour_weight: float = setting(0.15, "Weight of colour against edges; 0 is off.", (0, 10))
    colour_memory_s: float = setting(0.5, "How fast the colour models forget.", (0.01, 1e6))
    smoothness: float = setting(
        1.2, "Typical jump between neighbouring lines, in samples.", (0.1, 100)
    )
    jpm_weight: float = setting(
        1.0, "Weight of joint matching between neighbouring lines; 0 is off.", (0, 10)
    )
    filter: str = setting("ukf", "What estimates shape and velocity.", choices=("ukf", "particles"))
    particles: int = setting(400, "Particles for each target, with that filter.", (50, 20000))


@dataclass(frozen=True)
class Config(Section):
    method: str = setting("auto", "The tracking method.", choices=METHODS)
    seed: int = setting(0, "The same input and seed give the same output.", (0, 2**31 - 1))
    lost_after_s: float = setting(3.0, "Time unseen until a hidden target is lost.", (0, 1e6))
    agility: float = setting(
        1.0, "Scales how abruptly targets are expected to change their motion.", (0.01, 100)
    )
    image_transport: str = setting(
        "raw", "Node only: read image or image/compressed.", choices=("raw", "compressed")
    )
    queue_size: int = setting(
        1, "Node only: frames that may wait. 1 always takes the newest.", (1, 10000)
    )
    contour: ContourConfig = field(default_factory=ContourConfig)
    targets: dict[str, TargetConfig] = field(default_factory=dict)

    @classmethod
    def load(cls, path: str | Path) -> "Config":
        """Reads a ROS parameter file, or the same settings without the ROS wrapping."""
        content = read_yaml(path)
        try:
            values = merge(_unwrap(content), {})
            return cls.from_dict({k: v for k, v in values.items() if k not in ROS_OWNED})
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        except RecursionError:
            raise InputError(f"{path}: an alias contains itself") from None


def _unwrap(content: dict[str, Any]) -> dict[str, Any]:
    """The parameters meant for the tracker: the wildcards' and its own, or the only node's."""
    nodes = _node_sections(content, "")
    if not nodes:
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
        values = merge(values, nodes[name] or {})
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
