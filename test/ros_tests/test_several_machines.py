"""Two hosts on a switch, as network namespaces that reach nothing else; and two cameras."""

import os
import shutil
import subprocess

import cv2
import numpy as np
import pytest
import yaml
from robot import Robot
from support import COMMAND, DISC_BOX, disc_scene

from occlusion_tracking.simulation import Placement

DISC = {"disc": {"box": list(DISC_BOX), "width_m": 0.1}}
# Fast DDS forgets a silent host after 3 s in place of 20, so that a short cut does as a long one.
SHORT_LEASE = """<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
<participant profile_name="test" is_default_profile="true"><rtps><builtin><discovery_config>
<leaseDuration><sec>3</sec></leaseDuration><leaseAnnouncement><sec>1</sec></leaseAnnouncement>
</discovery_config></builtin></rtps></participant></profiles>"""


class Network:
    def __init__(self):
        self.switch, *self.hosts = (f"tracker{os.getpid()}{part}" for part in "sab")

    def ip(self, namespace, words):
        subprocess.run(["ip", "-n", namespace, *words.split()], check=True)

    def build(self):
        self.ip(self.switch, "link add name hub up type bridge mcast_snooping 0")
        for number, host in enumerate(self.hosts, start=1):
            subprocess.run(["ip", "netns", "add", host], check=True)
            self.ip(self.switch, f"link add port{number} type veth peer name eth0 netns {host}")
            self.ip(self.switch, f"link set port{number} master hub up")
            self.ip(host, f"address add 192.0.2.{number}/24 dev eth0")
            for words in ("link set lo up", "link set eth0 up", "route add 224.0.0.0/4 dev eth0"):
                self.ip(host, words)

    def on(self, host, *words):
        """A command line. Each host has its own shared memory, or DDS would take that way."""
        script = 'mount -t tmpfs none /dev/shm && exec "$@"'
        reach = ("env", "ROS_AUTOMATIC_DISCOVERY_RANGE=SUBNET", "ROS_LOCALHOST_ONLY=0")
        enter = ("ip", "netns", "exec", self.hosts[host], "sh", "-c", script, "sh")
        return [*enter, *reach, *COMMAND, *words]


@pytest.fixture
def network():
    network = Network()
    if not shutil.which("ip") or subprocess.run(["ip", "netns", "add", network.switch]).returncode:
        pytest.skip("needs iproute2 and the right to make network namespaces")
    try:
        network.build()
        yield network
    finally:
        for name in (network.switch, *network.hosts):
            subprocess.run(["ip", "netns", "delete", name])


def test_camera_and_tracker_on_two_hosts_recover_from_a_cut_link(
    network, robot, tmp_path, monkeypatch
):
    (tmp_path / "lease.xml").write_text(SHORT_LEASE)
    monkeypatch.setenv("FASTRTPS_DEFAULT_PROFILES_FILE", str(tmp_path / "lease.xml"))
    scene, film, calibration = disc_scene(), tmp_path / "film", tmp_path / "camera.yaml"
    film.mkdir()
    cv2.imwrite(str(tmp_path / "still.png"), scene.render(0))
    for index in range(1500):
        (film / f"{index}.png").symlink_to(tmp_path / "still.png")
    matrix = {"data": scene.camera.matrix.ravel().tolist()}
    calibration.write_text(
        yaml.safe_dump({"image_width": 240, "image_height": 180, "camera_matrix": matrix})
    )
    robot.run(network.on(0, "play", str(film)), {"fps": 10, "camera_info_file": str(calibration)})
    robot.run(network.on(1, "node"), {"method": "contour", "targets": DISC})
    robot.run(network.on(0, "servo"), {"target": "disc", "timeout_s": 1.0, "max_age_s": 0})

    def servo_says(text):
        """It follows only while images cross the link one way, and poses the other."""
        said = [line for line in robot.log.splitlines() if "occlusion_servo" in line]
        return said and text in said[-1]

    robot.wait(lambda: servo_says("following"), timeout=60)
    before = len(robot.log)
    network.ip(network.switch, "link set port2 nomaster")
    robot.wait(lambda: servo_says("nothing comes"))
    robot.wait(lambda: "its publishers: none" in robot.log[before:], timeout=60)
    network.ip(network.switch, "link set port2 master hub")
    robot.wait(lambda: servo_says("following"), timeout=60)
    assert "time went backwards" not in robot.log


def test_two_cameras_run_side_by_side(optional_types, robot, tmp_path):
    from tf2_msgs.msg import TFMessage

    (tmp_path / "other").mkdir()
    other = Robot(tmp_path / "other")
    try:
        speeds = {robot: 60, other: -60}
        for each in speeds:
            each.start("node", method="contour", targets=DISC)
        for each in speeds:
            each.listen_to_tracker()
            each.connect_camera(disc_scene().camera)
        transforms = robot.listen(TFMessage, "/tf")
        for index in range(5):
            for each, speed in speeds.items():
                scene = disc_scene(path=lambda t, speed=speed: Placement(79.5 + speed * t, 89.5))
                (row,) = each.show(scene.render(index), index / 30)
                assert row["center_x"] == pytest.approx(79.5 + speed * index / 30, abs=0.3)
        robot.wait(lambda: len({m.transforms[0].child_frame_id for m in transforms}) == 2)
        assert np.isfinite(row["z"])
    finally:
        other.close()
