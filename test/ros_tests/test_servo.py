import itertools
import signal
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from geometry_msgs.msg import PointStamped, TransformStamped, TwistStamped
from robot import header
from scipy.linalg import expm
from std_msgs.msg import Header
from support import COMMAND, DISC_BOX, disc_scene

from occlusion_tracking import InputError
from occlusion_tracking.geometry.pose import rotation, skew
from occlusion_tracking.ros import images, messages
from occlusion_tracking.ros.mounting import to_matrix
from occlusion_tracking.ros.running import LATCHED
from occlusion_tracking.ros.steering import ServoConfig, steer
from occlusion_tracking.ros.transport import profile_environment
from occlusion_tracking.simulation.servoing import CAMERA, DIAMETER_M, starting_disc

SIM_CAMERA = "from occlusion_tracking.cli.nodes import sim_camera_node as run; exit(run())"


def row(point, angle=0.0, **changes):
    x, y, z = point
    features = {"normalized_x": x / z, "normalized_y": y / z, "normalized_area": 0.01 / z**2}
    return {"state": 0, "visibility": 1.0, "z": z, "angle": angle, **features, **changes}


@pytest.mark.parametrize(
    "options", [{}, {"goal_area": 0.04}, {"centering": "turn"}, {"hold_angle": True}]
)
def test_the_law_reaches_its_goal_within_its_limits(options):
    config = ServoConfig(goal_x=0.1, goal_y=-0.2, goal_range_m=0.5, max_angular=0.3, **options)
    point, turn = np.array([-0.3, 0.2, 1.2]), rotation(np.array([0, 0, 1.0]))
    for _ in range(500):
        angle = np.arctan2(turn[1, 0], turn[0, 0])
        (linear, angular), reason = steer(row(point, angle), config)
        assert not reason
        assert np.linalg.norm(linear) <= 0.15 + 1e-12
        assert np.linalg.norm(angular) <= 0.3 + 1e-12
        point, turn = (
            rotation(-angular / 30) @ (point - linear / 30),
            rotation(-angular / 30) @ turn,
        )
    assert point == pytest.approx((0.05, -0.1, 0.5), abs=1e-4)
    assert (abs(angle) < 1e-3) == config.hold_angle


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"state": 2}, "hidden"),
        ({"state": 3}, "lost"),
        ({"visibility": 0.3}, "too little"),
        ({"normalized_y": np.nan}, "CameraInfo"),
        ({"angle": np.inf}, "CameraInfo"),
        ({"z": np.nan}, "no range"),
    ],
)
def test_the_law_commands_zero_without_a_measurement(changes, cause):
    twist, reason = steer(row((0.1, 0.1, 1), **changes), ServoConfig())
    assert (twist.any(), cause in reason) == (False, True)


def motion(twist, seconds):
    """Where a frame gets to under a constant twist in its own axes."""
    generator = np.zeros((4, 4))
    generator[:3, :3], generator[:3, 3] = skew(twist[1]), twist[0]
    return expm(generator * seconds)


@pytest.mark.parametrize("seed", range(20))
def test_the_end_effectors_twist_moves_the_camera_as_the_law_asks(seed):
    random = np.random.default_rng(seed)
    mount = motion(random.uniform(-1, 1, (2, 3)) * [[0.6], [2]], 1)
    seen = row(random.uniform((-0.3, -0.3, 0.3), (0.3, 0.3, 0.6)), random.uniform(-1, 1))
    config = ServoConfig(centering="turn", hold_angle=True, max_linear=random.uniform(0.02, 0.4))
    wanted, twist = steer(seen, config)[0], steer(seen, config, mount)[0]
    share = np.linalg.norm(twist[1]) / np.linalg.norm(wanted[1])
    assert motion(twist, 0.7) @ mount == pytest.approx(mount @ motion(wanted, 0.7 * share))
    loads = np.linalg.norm([*twist, *(wanted * share)], axis=1) / ([config.max_linear, 0.5] * 2)
    assert loads.max() < 1 + 1e-9
    assert share == pytest.approx(1) or loads.max() == pytest.approx(1)  # slowed for a limit only


def test_a_pan_tilt_head_is_never_asked_to_slide():
    config, mount = ServoConfig(centering="turn", max_linear=0), to_matrix([0, 0.1, 0.1, 0, 0, 0])
    linear, angular = steer(row((0.1, 0, 1)), config, mount)[0]
    assert (linear.any(), angular[1] > 0) == (False, True)


@pytest.mark.parametrize("turn", [(-np.pi / 2, 0, -np.pi / 2), (-0.5, 0.5, -0.5, 0.5)])
def test_a_camera_pose_is_read_as_urdf_and_tf_write_it(turn):
    looking_along_x = [[0, 0, 1, 0.1], [-1, 0, 0, 0.2], [0, -1, 0, 0.3], [0, 0, 0, 1]]
    assert to_matrix([0.1, 0.2, 0.3, *turn]) == pytest.approx(np.array(looking_along_x))


@pytest.mark.parametrize(
    ("frame", "pose", "cause"),
    [
        ("", [0] * 6, "needs end_effector_frame"),
        ("tool", [0] * 3, "not 3 numbers"),
        ("tool", [0, 50, 30, 0, 0, 0], "metres"),
        ("tool", [0, 0, 0, -90, 0, -90], "radians"),
        ("tool", [0] * 7, "length of 1"),
    ],
)
def test_a_wrong_camera_pose_is_refused(frame, pose, cause):
    with pytest.raises(InputError, match=cause):
        ServoConfig(end_effector_frame=frame, camera_pose=pose)


def link(parent, child, position, quaternion=(0, 0, 0, 1)):
    message = TransformStamped(header=Header(frame_id=parent), child_frame_id=child)
    t, q = message.transform.translation, message.transform.rotation
    t.x, t.y, t.z, q.x, q.y, q.z, q.w = map(float, (*position, *quaternion))
    return message


def test_the_mount_comes_from_a_parameter_or_from_tf(optional_types, robot):
    from tf2_msgs.msg import TFMessage

    def announce(*links):
        publisher = robot.node.create_publisher(TFMessage, "/tf_static", LATCHED)
        publisher.publish(TFMessage(transforms=links))

    announce(link("flange", "tool", (0.15, 0, 0)), link("flange", "bracket", (0.05, 0, 0.05)))
    optical = [-0.5, 0.5, -0.5, 0.5]
    settings = {"end_effector_frame": "/tool", "centering": "turn", "gain": 1, "max_linear": 1}
    settings |= {"goal_range_m": 0.6, "max_age_s": 0, "timeout_s": 10}
    for topic, pose in (("given", [-0.1, 0.0, 0.05, *optical]), ("found", [])):
        names = ("-r", f"twist:={topic}", "-r", f"__node:={topic}")
        robot.run([*COMMAND, "servo"], {**settings, "camera_pose": pose}, *names)
    robot.start_tracker(method="contour", targets={"disc": {"box": list(DISC_BOX), "width_m": 0.1}})
    twists = [robot.listen(TwistStamped, topic) for topic in ("given", "found")]
    robot.connect_camera(disc_scene().camera)
    frame, stamps = disc_scene().render(0), itertools.count()

    def both_have_a_track():
        """A servo that DDS has yet to connect misses a frame's track."""
        robot.show(frame, next(stamps) / 30)
        return any(map(moving, twists[0])) and "does not join 'eye_optical' to 'tool'" in robot.log

    robot.wait(both_have_a_track)
    assert not any(map(moving, twists[1]))
    announce(link("bracket", "eye_optical", (0, 0, 0), optical))
    robot.wait(lambda: all(heard and moving(heard[-1]) for heard in twists))
    # The disc is 0.1 m to the left at 0.6 m. The tool, 0.1 m ahead of the lens, swings left too.
    pan = 0.1 / np.hypot(0.1, 0.6)
    for heard in twists:
        v, w = heard[-1].twist.linear, heard[-1].twist.angular
        assert (v.x, v.y, v.z, w.x, w.y, w.z) == pytest.approx(
            (0, 0.1 * pan, 0, 0, 0, pan), abs=0.005
        )
        assert {message.header.frame_id for message in heard} == {"tool"}


def moving(message):
    v, w = message.twist.linear, message.twist.angular
    return any((v.x, v.y, v.z, w.x, w.y, w.z))


def test_it_stops_when_the_target_hides_or_goes_stale_the_tracker_dies_or_it_is_ended(robot):
    scene, disc = disc_scene(), {"box": list(DISC_BOX), "width_m": 0.1}
    seen, dark = scene.render(0), np.zeros((180, 240, 3), np.uint8)
    targets = {"decoy": {"box": [200, 9, 30, 30]}, "disc": disc}
    servo = robot.start("servo", target="disc", timeout_s=1.0, max_age_s=30)
    tracker = robot.start_tracker(method="contour", targets=targets)
    twists = robot.listen(TwistStamped, "twist")
    robot.connect_camera(scene.camera)

    def film_until(frame, moves):
        def shoot():
            stamp = robot.node.get_clock().now().to_msg()
            robot.camera.publish(images.to_message(frame, Header(stamp=stamp, frame_id="eye")))
            robot.pause(0.05)

        twists.clear()
        robot.wait(lambda: len(twists) > 2 and {*map(moving, twists[-3:])} == {moves}, shoot)

    film_until(seen, True)
    linear, stamp = twists[-1].twist.linear, messages.seconds(twists[-1].header.stamp)
    towards = np.array([-0.1, 0, 0.6 - 0.4])
    assert (linear.x, linear.y, linear.z) == pytest.approx(0.15 * towards / 0.2236, abs=0.003)
    assert (twists[-1].header.frame_id, abs(time.time() - stamp) < 30) == ("eye", True)
    film_until(dark, False)
    film_until(seen, True)
    assert "must be from" in robot.tune("occlusion_servo", gain=-1).reason
    for change, undo in (
        ({"enabled": False}, {"enabled": True}),
        ({"max_age_s": 1e-6}, {"max_age_s": 30}),
    ):
        assert robot.tune("occlusion_servo", **change).successful
        film_until(seen, False)
        assert robot.tune("occlusion_servo", **undo).successful
        film_until(seen, True)
    robot.camera.publish(images.to_message(seen, header(0)))  # as from an old bag
    robot.wait(lambda: not moving(twists[-1]))

    film_until(seen, True)
    assert robot.tune("occlusion_servo", timeout_s=10).successful
    servo.send_signal(signal.SIGTERM)
    robot.wait(lambda: servo.poll() is not None and not moving(twists[-1]))
    assert servo.returncode == 0

    robot.start("servo", target_id=2, max_age_s=0)
    film_until(seen, True)
    tracker.kill()
    film_until(seen, False)
    robot.wait(lambda: "holding still: nothing comes" in robot.log)


def test_the_loop_waits_out_an_occluder_and_converges(robot, monkeypatch):
    for pair in profile_environment(Path(__file__).parents[2] / "config/large_images.xml").items():
        monkeypatch.setenv(*pair)
    disc = {"box": list(starting_disc(1).box(CAMERA)), "diameter_m": DIAMETER_M}
    robot.start("servo", target="disc", gain=2.5, max_linear=0.3, timeout_s=1.0, max_age_s=5)
    robot.run([sys.executable, "-c", SIM_CAMERA], {"seed": 1, "board_at_s": 0.3})
    twists = robot.listen(TwistStamped, "twist", connect=False)
    covers = robot.listen(Header, "sim_camera/covered", connect=False)
    truths = robot.listen(PointStamped, "sim_camera/target", connect=False)
    robot.start_tracker(method="contour", targets={"disc": disc})

    def arrived():
        p = truths[-1].point
        return CAMERA.fx * np.hypot(p.x, p.y) / p.z < 1 and abs(p.z / 0.4 - 1) < 0.02

    robot.wait(
        lambda: covers and covers[-1].stamp != truths[-1].header.stamp and arrived(), timeout=90
    )
    start, end = (messages.seconds(covers[index].stamp) for index in (0, -1))
    during = [t for t in twists if (start + end) / 2 < messages.seconds(t.header.stamp) < end]
    assert during
    assert not any(map(moving, during))
