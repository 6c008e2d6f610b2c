"""A calibration file, applied to a source's images."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import chain

from ..errors import InputError
from ..geometry.calibration_files import read_calibration
from ..geometry.camera import Camera, checked_camera
from ..geometry.camera_fields import CameraFields, Images
from ..geometry.plausibility import ImplausibleError
from .stream import DEFAULT_FRAME_ID, Source


@dataclass
class TopicSource(Source):
    """Images that were recorded from a topic."""

    topic: str = ""
    info: CameraFields | None = None  # at the start


def describe(source: Source, image_geometry: str) -> Images:
    """What is known of a source's images. It looks at the first, and leaves it in place."""
    first = next(source.shots)
    source.shots = chain([first], source.shots)
    height, width = first.image.shape[:2]
    topic = source.topic if isinstance(source, TopicSource) else ""
    rectified = "image_rect" in topic if image_geometry == "auto" else image_geometry == "rectified"
    frame_id = "" if source.frame_id == DEFAULT_FRAME_ID else source.frame_id
    return Images((width, height), rectified, frame_id, topic)


def load_camera(
    file: str, images: Images, warn: Callable[[str], None], any_size: bool = False
) -> tuple[Camera | None, CameraFields]:
    """The camera of these images, or None if it would give wrong poses; and the file's fields."""

    def doubt(text: str) -> None:
        warn(f"poses may be wrong: {file}: {text}")

    fields = read_calibration(file, images, doubt)
    images = replace(images, size=None) if any_size else images
    try:
        return checked_camera(fields, images, doubt, "the calibration"), fields
    except ImplausibleError as error:
        warn(f"{file} gives no poses: {error}")
        return None, fields
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
