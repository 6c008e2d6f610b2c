"""Finds a camera's images, calibration and depth among a bag's topics."""

import re
from collections.abc import Callable
from typing import Any

from ...errors import InputError
from ...poses.surface import is_alignment_unknown, misalignment
from .storage import Bag

_IMAGES = ("sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage")
_INFO = "sensor_msgs/msg/CameraInfo"


class CameraTopics:
    def __init__(self, bag: Bag, wanted: str | None, geometry: str) -> None:
        self._bag = bag
        self._firsts = {n: bag.first(n) for n, t in sorted(bag.topics.items()) if t.kind in _IMAGES}
        if not self._firsts:
            kinds = sorted({topic.kind for topic in bag.topics.values()})
            raise InputError(
                f"{bag.path} has no images, only {', '.join(kinds[:8])}"
                if kinds
                else f"{bag.path} has no messages"
            )
        self._depths = [name for name, first in self._firsts.items() if _is_depth(name, first)]
        pictures = [name for name in self._firsts if name not in self._depths] or self._depths
        if not wanted and len(pictures) > 1:
            raise InputError(
                f"{bag.path} has several image topics; choose one as the topic (--topic): "
                + self._listed(pictures)
            )
        self.image = self._named(wanted) if wanted else pictures[0]
        self.frame_id = self._firsts[self.image].header.frame_id
        named = geometry == "auto" and "image_rect" in self.image  # image_pipeline's naming
        self.rectified = named or geometry == "rectified"

    def info(self) -> str | None:
        """Where image_transport would look, or else the only one in the images' frame."""
        infos = [name for name, topic in self._bag.topics.items() if topic.kind == _INFO]
        beside = re.sub(r"[^/]+(/compressed)?$", "camera_info", self.image)
        if beside in infos:
            return beside
        alike = [name for name in infos if self._bag.first(name).header.frame_id == self.frame_id]
        return alike[0] if len(alike) == 1 else None

    def depth(self, wanted: str | None, warn: Callable[[str], None]) -> str | None:
        """A depth image that is aligned to a camera carries that camera's frame."""
        if wanted == "none":
            return None
        if wanted:
            name = self._named(wanted)
            if doubt := misalignment(self._firsts[name].header.frame_id, self.frame_id):
                warn(f"{name} is used as asked, but ranges are wrong unless it is aligned: {doubt}")
            return name
        others = [name for name in self._depths if name != self.image]
        aligned = [name for name in others if self._firsts[name].header.frame_id == self.frame_id]
        if len(aligned) == 1:
            if is_alignment_unknown(self._firsts[aligned[0]].header.frame_id, self.frame_id):
                warn(
                    f"{aligned[0]} is taken as aligned, though an empty frame_id does not say so; "
                    "if it is not, give --depth-topic none"
                )
            return aligned[0]
        if others:
            warn(
                f"depth is not used; if one of these is aligned with {self.image}, "
                f"give it as the depth topic (--depth-topic): {self._listed(aligned or others)}"
            )
        return None

    def _named(self, wanted: str) -> str:
        for spelling in (wanted.strip("/"), f"{wanted.strip('/')}/compressed"):
            for name in self._firsts:
                if name.strip("/") == spelling:
                    return name
        raise InputError(
            f"{self._bag.path} has no images on '{wanted}'; it has {self._listed([*self._firsts])}"
        )

    def _listed(self, names: list[str]) -> str:
        return ", ".join(f"{name} ({self._bag.topics[name].size})" for name in names)


def _is_depth(name: str, message: Any) -> bool:
    encoding = message.format if hasattr(message, "format") else message.encoding
    return encoding.startswith(("32FC1", "16UC1")) or (
        encoding.startswith("mono16") and "depth" in name
    )
