"""The latest CameraInfo, or why it cannot be used."""

from sensor_msgs.msg import CameraInfo

from ..errors import InputError
from ..geometry.camera import Camera, checked_camera
from ..geometry.camera_fields import CameraFields, Images
from ..geometry.plausibility import once
from .running import ConfiguredNode
from .subscription import MatchedSubscription


class Calibration:
    def __init__(self, node: ConfiguredNode, rectified: bool) -> None:
        self._rectified, self._image_topic = rectified, node.resolve_topic_name("image")
        self._fields: CameraFields | None = None
        self._checked: tuple[object, ...] = ()  # what the answer is for
        self._doubt = once(lambda text: node.get_logger().warning(f"poses may be wrong: {text}"))
        source = MatchedSubscription(node, CameraInfo, "camera_info", self._on_info, 1, True)
        self._answer: tuple[Camera | None, str] = None, f"no CameraInfo has come on {source.topic}"

    def camera_for(self, width: int, height: int, frame_id: str = "") -> tuple[Camera | None, str]:
        """A camera for images of this size and frame, or the reason that there is none."""
        question = self._fields, width, height, frame_id
        if self._fields and question != self._checked:  # it hardly ever changes
            self._checked = question
            images = Images((width, height), self._rectified, frame_id, self._image_topic)
            try:
                self._answer = checked_camera(self._fields, images, self._doubt), ""
            except InputError as error:
                self._answer = None, str(error)
        return self._answer

    def _on_info(self, info: CameraInfo) -> None:
        self._fields = CameraFields.of(info)
