"""A simulated camera on a robot that obeys twists, to close a servo loop without hardware."""

import math
import time
from dataclasses import dataclass

import numpy as np
from geometry_msgs.msg import PointStamped, TwistStamped
from sensor_msgs.msg import CameraInfo, Image
from std_msgs.msg import Header

from ..schema import Section, setting
from ..simulation.servoing import CAMERA, ServoWorld
from . import images, messages
from .parameters import configure
from .running import LATCHED, ConfiguredNode

FRAME_ID = "camera_optical_frame"
COMMAND_LIFE_S = 0.1  # as in MoveIt Servo
PRINT_EVERY_S = 0.5


@dataclass(frozen=True)
class SimCameraConfig(Section):
    seed: int = setting(0, "Chooses where the camera starts.", (0, 2**31 - 1))
    fps: float = setting(30.0, "Images a second.", (1, 240))
    board_at_s: float = setting(
        -1.0, "When a board sets out, from the first move. Negative is never.", (-1, 1e6)
    )
    duration_s: float = setting(0.0, "When it ends, from the first move. 0 is never.", (0, 1e6))


class SimCameraNode(ConfiguredNode):
    def __init__(self) -> None:
        super().__init__("sim_camera")
        self._config = config = configure(self, SimCameraConfig)
        self._world = ServoWorld(config.seed)
        self._images = self.offer(Image, "image", 2)
        self._truth = self.offer(PointStamped, "~/target", 100)
        self._covered = self.offer(Header, "~/covered", 100)
        info = messages.to_camera_info(CAMERA, Header(frame_id=FRAME_ID))
        self.offer(CameraInfo, "camera_info", LATCHED).publish(info)
        self.listen(TwistStamped, "twist", self._on_twist, 1)
        self._twist, self._expires = np.zeros((2, 3)), 0.0
        self._moved = self._printed = time.monotonic()
        self._started: float | None = None
        self.every(1 / config.fps, self._shoot)

    def _on_twist(self, message: TwistStamped) -> None:
        self._move()
        v, w = message.twist.linear, message.twist.angular
        twist = np.array([[v.x, v.y, v.z], [w.x, w.y, w.z]])
        age = self.get_clock().now().nanoseconds * 1e-9 - messages.seconds(message.header.stamp)
        if message.header.frame_id == FRAME_ID and np.isfinite(twist).all():
            self._twist, self._expires = twist, self._moved + COMMAND_LIFE_S - max(age, 0)
            if self._started is None and twist.any():
                self._started = self._moved

    def _move(self) -> None:
        now = time.monotonic()
        linear, angular = self._twist
        self._world.move(linear, angular, max(min(now, self._expires) - self._moved, 0))
        self._moved = now

    def _shoot(self) -> None:
        self._move()
        header = Header(stamp=self.get_clock().now().to_msg(), frame_id=FRAME_ID)
        config, elapsed = self._config, self._moved - (self._started or self._moved)
        passing = elapsed - config.board_at_s if config.board_at_s >= 0 else math.inf
        frame, hidden = self._world.render(passing)
        self._images.publish(images.to_message(frame, header))
        truth = PointStamped(header=header)
        truth.point.x, truth.point.y, truth.point.z = x, y, z = self._world.middle().tolist()
        self._truth.publish(truth)
        if hidden:
            self._covered.publish(header)
        self.finished = 0 < config.duration_s < elapsed
        if self._started and (self._moved - self._printed > PRINT_EVERY_S or self.finished):
            self._printed, pixels = self._moved, CAMERA.fx * math.hypot(x, y) / z
            note = ", covered" if hidden else ""
            print(f"{elapsed:5.2f} s  {z:.3f} m away, {pixels:.1f} px off centre{note}", flush=True)
