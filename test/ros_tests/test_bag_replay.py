"""Bags through the player and the tracker node."""

import importlib
import json

import numpy as np
import pytest
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import CameraInfo, Image

pytest.importorskip("rosbags")
from recordings import FRAMES, metres, record_rgbd

from occlusion_tracking.cli.main import main
from occlusion_tracking.ros import messages, table


def test_the_player_publishes_a_bag_with_its_calibration_and_depth(robot, tmp_path):
    topics = {"eye/image_raw": Image, "depth": Image, "eye/camera_info": CameraInfo}
    pictures, depths, infos = (robot.listen(k, name, connect=False) for name, k in topics.items())
    player = robot.start("play", str(record_rgbd(tmp_path / "b")), topic="/eye/color/image_raw")
    robot.wait(lambda: len(pictures) == len(depths) == len(FRAMES) and infos)
    assert [bytes(m.data) for m in pictures] == [frame.tobytes() for frame in FRAMES]
    assert np.diff([messages.seconds(m.header.stamp) for m in pictures]) == pytest.approx(0.1, 1e-4)
    for index, (picture, depth) in enumerate(zip(pictures, depths, strict=True)):
        assert (depth.header, depth.encoding) == (picture.header, "32FC1")
        assert np.allclose(np.frombuffer(depth.data, "<f4"), metres(index))
    assert (pictures[0].header.frame_id, infos[-1].k[0]) == ("eye", 240)
    assert player.wait(20) == 0


def numbers(message):
    """Every value in it but its stamps, which the player sets anew."""
    if hasattr(message, "point_step"):
        rows = table.decode(message)
        return [message.header.frame_id, *rows.dtype.names, *np.ravel(rows.tolist())]
    if hasattr(message, "get_fields_and_field_types"):
        names = [name for name in message.get_fields_and_field_types() if name != "stamp"]
        return [value for name in names for value in numbers(getattr(message, name))]
    return [message] if np.isscalar(message) else [v for item in message for v in numbers(item)]


def test_an_mcap_result_holds_what_the_node_publishes(robot, tmp_path):
    reader = pytest.importorskip("mcap.reader")
    bag, settings = str(record_rgbd(tmp_path / "b")), tmp_path / "c.yaml"
    config = {"method": "contour", "queue_size": 20, "targets": {"disc": {"box": [60, 70, 40, 40]}}}
    settings.write_text(json.dumps(config))
    # Eighths of a second round alike, whatever time the player starts from.
    options = ["--fps", "8", "--config", str(settings), "--out", str(tmp_path / "r.mcap")]
    assert main(["track", bag, *options]) == 0
    written = {}
    with open(tmp_path / "r.mcap", "rb") as file:
        for schema, channel, message in reader.make_reader(file).iter_messages():
            if channel.topic != "/tf" and not channel.topic.endswith("/id"):
                module, name = schema.name.replace("/", ".").rsplit(".", 1)
                kind = getattr(importlib.import_module(module), name)
                written.setdefault(channel.topic[1:], []).append(
                    deserialize_message(message.data, kind)
                )
    assert len(written) == 6
    robot.start_tracker(**config)
    heard = {topic: robot.listen(type(first), topic) for topic, (first, *_) in written.items()}
    robot.start("play", bag, fps=8)
    robot.wait(lambda: all(len(heard[topic]) == len(written[topic]) for topic in written))
    for topic, expected in written.items():
        assert numbers(heard[topic]) == pytest.approx(numbers(expected), abs=1e-3), topic
