"""The latest CameraInfo, or why it cannot be used."""

from sensor_msgs.msg import CameraInfo

from ..errors import InputError
from ..geometry.camera import Camera
from .running import ConfiguredNode
from .subscription import MatchedSubscription


class Calibration:
    def __init__(self, node: ConfiguredNode, rectified: bool) -> None:
        self._rectified = rectified
        self._camera: Camera | None = None
        self._fields: tuple[object, ...] = ()
        source = MatchedSubscription(node, CameraInfo, "camera_info", self._on_info, 1, True)
        self._reason = f"no CameraInfo has come on {source.topic}"

    def camera_for(self, width: int, height: int) -> tuple[Camera | None, str]:
        """A camera, or the reason that there is none."""
        camera = self._camera
        if camera is None:
            return None, self._reason
        if (camera.width, camera.height) == (width, height):
            return camera, ""
        size = f"{camera.width}x{camera.height}"
        return None, f"CameraInfo is for {size} images, not {width}x{height}"

    def _on_info(self, info: CameraInfo) -> None:
        fields = (info.width, info.height, info.binning_x, info.binning_y, info.roi)
        fields += (info.distortion_model, *(bytes(values) for values in (info.d, info.k, info.p)))
        if fields == self._fields:  # it comes with every image, and hardly ever changes
            return
        self._fields = fields
        try:
            self._camera = Camera.from_info(info, self._rectified)
        except InputError as error:
            self._camera, self._reason = None, str(error)
