"""Writes small bags of the disc scene."""

from functools import cache

import cv2
import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore
from support import Replay, disc_scene

START_NS = 1_700_000_000 * 10**9
STEP_NS = 10**8
SCENE = Replay(disc_scene(8))
FRAMES = [frame for frame, _, _ in SCENE]
_types = cache(get_typestore)


def taken(index):
    return START_NS + index * STEP_NS


def metres(index):
    """The depth of the whole image, which tells the frames apart."""
    return 1 + index / 100


class Recorder:
    """`storage` is bag, sqlite3 or mcap. `zstd` is file or message."""

    def __init__(self, path, storage="mcap", zstd=None):
        self._ros1, self._connections = storage == "bag", {}
        self._store = _types(Stores.ROS1_NOETIC if self._ros1 else Stores.ROS2_JAZZY)
        if self._ros1:
            self._writer = rosbag1.Writer(path)
        else:
            plugin = rosbag2.StoragePlugin[storage.upper()]
            self._writer = rosbag2.Writer(path, version=8, storage_plugin=plugin)
        if zstd:
            mode = rosbag2.CompressionMode[zstd.upper()]
            self._writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)

    def __enter__(self):
        self._writer.open()
        return self

    def __exit__(self, *_):
        self._writer.close()

    def _put(self, topic, kind, index, stamp=None, frame_id="eye", late_ns=0, **fields):
        kind, types = f"sensor_msgs/msg/{kind}", self._store.types
        time = types["builtin_interfaces/msg/Time"](
            *divmod(taken(index) if stamp is None else stamp, 10**9)
        )
        header = types["std_msgs/msg/Header"](*[index] * self._ros1, time, frame_id)
        if topic not in self._connections:
            self._connections[topic] = self._writer.add_connection(
                topic, kind, typestore=self._store
            )
        encode = self._store.serialize_ros1 if self._ros1 else self._store.serialize_cdr
        data = encode(types[kind](header=header, **fields), kind)
        self._writer.write(self._connections[topic], taken(index) + 10**7 + late_ns, data)

    def image(self, topic, index, pixels=None, encoding="rgb8", cut=None, **options):
        pixels = FRAMES[index][:, :, ::-1] if pixels is None else pixels
        data = np.frombuffer(pixels.tobytes(), np.uint8)[:cut]
        layout = {"height": len(pixels), "width": pixels.shape[1], "step": pixels[0].nbytes}
        fields = {**layout, "encoding": encoding, "is_bigendian": 0, "data": data}
        self._put(topic, "Image", index, **fields, **options)

    def compressed(self, topic, index):
        data = cv2.imencode(".png", FRAMES[index])[1].ravel()
        self._put(topic, "CompressedImage", index, format="png", data=data)

    def depth(self, topic, index, shape=(180, 240), **options):
        millimetres = np.full(shape, round(1000 * metres(index)), np.uint16)
        self.image(topic, index, millimetres, "16UC1", **options)

    def info(self, topic, index, focal=240.0, width=240, **options):
        """Rectified, its focal length is a tenth less."""
        k = np.array([[focal, 0, 119.5], [0, focal, 89.5], [0, 0, 1]])
        p = np.array([[0.9 * focal, 0, 119.5, 0], [0, 0.9 * focal, 89.5, 0], [0, 0, 1, 0]])
        arrays = {"d": np.zeros(5), "k": k.ravel(), "r": np.eye(3).ravel(), "p": p.ravel()}
        fields = {name.upper() if self._ros1 else name: value for name, value in arrays.items()}
        fields |= {"width": width, "height": 180, "distortion_model": "plumb_bob"}
        roi = self._store.types["sensor_msgs/msg/RegionOfInterest"](0, 0, 0, 0, False)
        self._put(
            topic, "CameraInfo", index, binning_x=0, binning_y=0, roi=roi, **fields, **options
        )


def record_rgbd(path, storage="mcap", zstd=None):
    """As a depth camera's driver lays it out. Each depth image arrives after the next picture."""
    with Recorder(path, storage, zstd) as bag:
        for index in range(len(FRAMES)):
            bag.image("/eye/color/image_raw", index)
            bag.info("/eye/color/camera_info", index, late_ns=1000)
            bag.depth("/eye/depth/image_rect_raw", index, (90, 120), frame_id="infrared")
            bag.info("/eye/depth/camera_info", index, focal=99.0, frame_id="infrared")
            bag.depth("/eye/aligned_depth/image_raw", index, late_ns=STEP_NS + 2000)
    return path
