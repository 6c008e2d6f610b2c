"""Depth, detections, tf, markers and replays."""

import os
from pathlib import Path

import numpy as np
import pytest
import yaml
from geometry_msgs.msg import PoseStamped, Vector3Stamped
from robot import header
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import CameraInfo, Image
from support import COMMAND, DISC_BOX, disc_scene
from visualization_msgs.msg import Marker, MarkerArray

from occlusion_tracking import Camera, State, Tracker
from occlusion_tracking.geometry.pose import rotation
from occlusion_tracking.ros import images, messages, table
from occlusion_tracking.simulation import Placement, scenes, textures
from occlusion_tracking.simulation.planes import Plane, Studio

CAMERA = Camera(320, 240, 300, 300, 159.5, 119.5)
OWN = "occlusion_tracker/targets"
HUMBLE = os.environ.get("ROS_DISTRO") == "humble"  # it cannot count what was skipped


def card(index):
    position, turn = np.array([0.003 * index, 0.02, 0.5]), rotation(np.array([0.5, -0.3, 0]))
    return Plane(textures.rectangle(0.16, 0.1), textures.plain((90, 200, 220)), position, turn)


def xyz(point):
    return point.x, point.y, point.z


def test_a_rectified_camera_gives_tf_velocity_objects_and_markers(optional_types, robot):
    from tf2_msgs.msg import TFMessage
    from vision_msgs.msg import Detection2DArray

    outline = card(0).pixels(CAMERA).ravel().tolist()
    settings = {"outline": outline, "width_m": 0.16, "height_m": 0.1}
    parameters = {"method": "contour", "targets": {"card": settings}}
    robot.run([*COMMAND, "node"], parameters, "-r", "image:=eye/image_rect_color")
    robot.listen_to_tracker()
    poses = robot.listen(PoseStamped, f"{OWN}/card/pose")
    speeds = robot.listen(Vector3Stamped, f"{OWN}/card/velocity")
    transforms = robot.listen(TFMessage, "/tf")
    objects = robot.listen(Detection2DArray, "occlusion_tracker/objects")
    drawings = robot.listen(MarkerArray, "occlusion_tracker/markers")
    info = messages.to_camera_info(
        Camera(320, 240, 340, 345, 150, 125, [-0.3, 0, 0, 0, 0]), header(0)
    )
    info.p = messages.to_camera_info(CAMERA, header(0)).p
    robot.connect_camera(info, topic="eye/image_rect_color")
    studio = Studio(CAMERA, textures.plain(50, (320, 240)))
    for index in range(8):
        robot.show(studio.render([card(index)]), index / 30)
    robot.show(studio.render([]), 8 / 30)
    robot.wait(lambda: len(objects) == len(drawings) == 9 and len(speeds) == 7)
    robot.wait(lambda: len(poses) == len(transforms) == 8)

    true, pose, (transform,) = card(7), poses[-1].pose, transforms[-1].transforms
    assert xyz(pose.position) == pytest.approx(true.position, abs=0.003)
    assert xyz(pose.orientation) == pytest.approx(0.493 * np.array([0.5, -0.3, 0]), abs=0.01)
    assert xyz(speeds[-1].vector) == pytest.approx((0.09, 0, 0), abs=0.01)
    assert (transform.header, transform.child_frame_id) == (
        header(7 / 30),
        f"{robot.namespace[1:]}/card",
    )
    assert xyz(transform.transform.translation) == xyz(pose.position)
    assert transform.transform.rotation == pose.orientation

    (found,), (x, _, width, _) = objects[7].detections, true.box(CAMERA)
    assert (found.id, found.results[0].hypothesis.class_id) == ("1", "card")
    assert (found.bbox.center.position.x, found.bbox.size_x) == pytest.approx(
        (x + width / 2, width), abs=3
    )
    assert found.results[0].pose.pose == pose
    wipe, rim, name, face = drawings[7].markers
    assert (wipe.action, name.text) == (Marker.DELETEALL, "card")
    corners = true.outline @ true.turn[:, :2].T + true.position
    assert np.array([xyz(point) for point in rim.points[:4]]) == pytest.approx(corners, abs=0.01)
    assert face.points[1].z < face.points[0].z
    assert (len(objects[8].detections), len(drawings[8].markers)) == (0, 1)

    rviz = yaml.safe_load((Path(__file__).parents[2] / "config/tracker.rviz").read_text())
    kinds = dict(robot.node.get_topic_names_and_types())
    shown = [d for d in rviz["Visualization Manager"]["Displays"] if "Topic" in d]
    assert [kinds[robot.namespace + d["Topic"]["Value"]][0].split("/")[-1] for d in shown] == [
        d["Class"].split("/")[-1] for d in shown
    ]


def test_late_and_sparse_detections_start_targets_that_keep_their_ids(optional_types, robot):
    from vision_msgs.msg import Detection2D, Detection2DArray, ObjectHypothesisWithPose

    def report(index, boxes):
        message = Detection2DArray(header=header(index / 30))
        for kind, (x, y, w, h) in boxes:
            detection, result = Detection2D(), ObjectHypothesisWithPose()
            box, result.hypothesis.class_id, result.hypothesis.score = detection.bbox, kind, 0.9
            box.center.position.x, box.center.position.y = x + w / 2, y + h / 2
            box.size_x, box.size_y, detection.results = w, h, [result]
            message.detections.append(detection)
        detector.publish(message)
        robot.pause(0.05)

    scene = disc_scene(path=lambda t: Placement(39.5 + 120 * t, 89.5))
    robot.start_tracker(method="explain", classes=["disc"])
    robot.connect_camera()
    detector = robot.publisher(Detection2DArray, "detections")
    report(0, [("disc", (np.nan, 0.0, 9.0, 9.0))])
    report(200, [])  # left over from the end of a looping bag; it must not hold up the others
    tables = []
    for index in range(36):
        if index % 5 == 3:  # of every fifth frame, three frames late, when it is 12 pixels on
            disc = scene.truth(index - 3).boxes["disc"]
            report(index - 3, [("disc", disc), ("chair", (20.0, 130.0, 40.0, 40.0))])
        tables.append(robot.show(scene.render(index), index / 30))
    rows = np.concatenate(tables[20:])
    assert rows[["id", "state"]].tolist() == [(rows["id"][0], State.TRACKED)] * 16
    assert rows["center_x"] == pytest.approx(39.5 + 4 * np.arange(20, 36), abs=3)
    assert "dropped detections" in robot.log
    assert not [
        name
        for name, _ in robot.node.get_topic_names_and_types()
        if f"{robot.namespace}/{OWN}" in name
    ]


def test_depth_may_come_before_after_or_not_at_all(robot):
    def publish_depth(index, shape=(180, 240), late_s=0.0):
        ranges = np.full(shape, 1 + index / 10, np.float32)
        sensor.publish(images.to_message(ranges, header(index / 30 + late_s)))

    scene = disc_scene()
    robot.start_tracker(method="contour", targets={"disc": {"box": list(DISC_BOX)}})
    robot.connect_camera(scene.camera)
    sensor = robot.publisher(Image, "depth")
    for index in range(8):
        frame = images.to_message(scene.render(index), header(index / 30))
        sends = [lambda: robot.camera.publish(frame), lambda: publish_depth(index, late_s=0.004)]  # noqa: B023
        for send in sends[:: 1 if index % 2 else -1]:
            send()
        robot.wait(lambda: len(robot.tables) > index)  # noqa: B023
        assert table.decode(robot.tables[-1])["z"] == pytest.approx(1 + index / 10, rel=1e-3)
    publish_depth(8, (90, 120))
    robot.show(scene.render(8), 8 / 30)
    assert "the depth image is 120x90 but the frame is 240x180" in robot.log
    for index in range(9, 30):
        (row,) = robot.show(scene.render(index), index / 30)
    assert (row["state"], np.isnan(row["z"])) == (State.TRACKED, True)
    robot.wait(lambda: "is stamped within 0.02 s" in robot.log)
    publish_depth(30)  # its last, while the camera's stamps freeze
    robot.pause(0.2)
    ranges = [robot.show(scene.render(30), 1)["z"][0] for _ in range(25)]
    assert (ranges[0], np.isnan(ranges[-1])) == (pytest.approx(4, rel=1e-3), True)


def flood(robot, frames):
    for index, frame in enumerate(frames, start=1):
        robot.camera.publish(images.to_message(frame, header(index / 30)))
    robot.wait(lambda: robot.tables[-1].header == header(len(frames) / 30))


def test_when_overloaded_it_takes_the_newest_frame(robot):
    scene = scenes.passing(2, frames=10)
    targets = {name: {"box": list(box)} for name, box in scene.truth(0).boxes.items()}
    robot.start_tracker(method="dbn", dbn={"particles": 50000}, targets=targets)
    robot.connect_camera()
    robot.show(scene.render(0), 0)
    flood(robot, [scene.render(index) for index in range(1, 10)])
    assert len(robot.tables) < 7
    values = robot.diagnosis(lambda _, values: int(values["frames"]) == len(robot.tables))[1]
    assert int(values["skipped"]) in (10 - len(robot.tables), 0 if HUMBLE else None)


def test_with_a_queue_a_replay_equals_the_offline_result(robot):
    scene = scenes.passing(2, frames=40)
    targets = {n: {"box": list(box), "width_m": 0.1} for n, box in scene.truth(0).boxes.items()}
    config = {"method": "dbn", "dbn": {"particles": 300}, "targets": targets, "queue_size": 100}
    robot.start_tracker(**config)
    robot.camera = robot.publisher(Image, "eye/image_raw", 100)
    robot.info = robot.publisher(CameraInfo, "eye/camera_info")
    robot.calibrate(scene.camera)
    frames = [scene.render(index) for index in range(40)]
    robot.show(frames[0], 0)
    flood(robot, frames[1:])
    offline = Tracker(config=config, camera=scene.camera)
    for frame, message in zip(frames, robot.tables, strict=True):
        found = offline.update(frame, messages.seconds(message.header.stamp))
        assert table.encode(found, scene.camera, message.header).data == message.data


def test_timers_and_warnings_outlive_a_simulated_clock_that_jumps_back(robot):
    robot.start_tracker(
        method="contour", use_sim_time=True, targets={"disc": {"box": list(DISC_BOX)}}
    )
    clock, frame = robot.publisher(Clock, "/clock"), disc_scene().render(0)
    robot.connect_camera()
    for seconds in (500, 0):
        clock.publish(Clock(clock=header(seconds).stamp))
        assert robot.show(frame, seconds)["state"] == State.TRACKED
    broken = images.to_message(frame, header(1))
    broken.step = 7
    robot.camera.publish(broken)
    assert robot.diagnosis(lambda _, values: values["dropped"] == "1")[1]["frames"] == "2"
    assert robot.log.count("dropped a frame") == robot.log.count("time went backwards") == 1
