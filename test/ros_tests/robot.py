"""The rest of the robot, as the nodes under test see it."""

import subprocess
import time
from itertools import count

import rclpy
import yaml
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import CameraInfo, Image, PointCloud2
from std_msgs.msg import Header
from support import COMMAND

from occlusion_tracking.ros import images, messages, table

_numbers = count()
REMAPS = ("-r", "image:=eye/image_raw", "-r", "camera_info:=eye/camera_info")


def header(seconds):
    return Header(stamp=messages.to_time(round((100 + seconds) * 1e9)), frame_id="eye_optical")


class Robot:
    def __init__(self, folder):
        self.folder, self.namespace = folder, f"/robot_{next(_numbers)}"
        self.context = rclpy.Context()
        rclpy.init(args=[], context=self.context)
        self.node = rclpy.create_node("test", namespace=self.namespace, context=self.context)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)
        self.processes, self.reports = [], None
        self.log_file = folder / "log.txt"
        self.log_file.touch()

    @property
    def log(self):
        return self.log_file.read_text()

    def spawn(self, command):
        with self.log_file.open("a") as log:
            self.processes.append(subprocess.Popen(command, stdout=log, stderr=log))
        return self.processes[-1]

    def start(self, *words, **parameters):
        return self.run([*COMMAND, *words], parameters)

    def run(self, command, parameters, *arguments):
        file = self.folder / f"parameters{len(self.processes)}.yaml"
        file.write_text(
            yaml.safe_dump({"/**": {"ros__parameters": parameters or {"use_sim_time": False}}})
        )
        where = (*arguments, "-r", f"__ns:={self.namespace}", *REMAPS)
        return self.spawn([*command, "--ros-args", *where, "--params-file", str(file)])

    def start_tracker(self, **parameters):
        process = self.start("node", **parameters)
        self.listen_to_tracker()
        return process

    def listen_to_tracker(self):
        self.tables = self.listen(PointCloud2, "occlusion_tracker/tracks")

    def wait(self, condition, each_time=lambda: None, timeout=30):
        deadline = time.monotonic() + timeout
        while not condition():
            assert time.monotonic() < deadline, f"timed out; the nodes said:\n{self.log}"
            each_time()
            self.executor.spin_once(timeout_sec=0.05)

    def pause(self, seconds):
        end = time.monotonic() + seconds
        self.wait(lambda: time.monotonic() > end, timeout=seconds + 30)

    def listen(self, kind, topic, connect=True):
        received = []
        subscription = self.node.create_subscription(kind, topic, received.append, 300)
        if connect:
            self.wait(lambda: self.node.count_publishers(subscription.topic_name))
            self.pause(0.2)  # until the publisher knows of us too
        return received

    def publisher(self, kind, topic, qos=10):
        publisher = self.node.create_publisher(kind, topic, qos)
        self.wait(publisher.get_subscription_count)
        self.pause(0.3)
        return publisher

    def connect_camera(self, calibration=None, reliable=True, kind=Image, topic="eye/image_raw"):
        policy = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
        qos = QoSProfile(depth=10, reliability=policy)
        self.camera = self.publisher(kind, topic, qos)
        if calibration:
            self.info = self.publisher(CameraInfo, "eye/camera_info", qos)
            self.calibrate(calibration)

    def calibrate(self, calibration):
        ready = isinstance(calibration, CameraInfo)
        self.info.publish(calibration if ready else messages.to_camera_info(calibration, header(0)))
        self.pause(0.2)

    def show(self, frame, seconds):
        """Publishes a frame or a message, and returns the tracker's table for it."""
        message = frame if hasattr(frame, "header") else images.to_message(frame, header(seconds))
        before = len(self.tables)
        self.camera.publish(message)
        self.wait(lambda: len(self.tables) > before)
        assert self.tables[-1].header == message.header
        return table.decode(self.tables[-1])

    def tune(self, node="occlusion_tracker", **values):
        """Sets parameters all at once, and returns the result."""
        changes = [
            Parameter(name, value=value).to_parameter_msg() for name, value in values.items()
        ]
        service = "set_parameters_atomically"
        return self.call(SetParametersAtomically, service, node, parameters=changes).result

    def diagnosis(self, condition=lambda status, values: True, part="input"):
        """The next status of ours that meets a condition, and its values."""
        if self.reports is None:
            self.reports = self.listen(DiagnosticArray, "/diagnostics", connect=False)
        name, since = f"{self.namespace[1:]}/occlusion_tracker: {part}", len(self.reports)

        def matches():
            ours = (s for report in self.reports[since:] for s in report.status if s.name == name)
            read = ((status, {pair.key: pair.value for pair in status.values}) for status in ours)
            return [pair for pair in read if condition(*pair)]

        self.wait(matches)
        return matches()[0]

    def call(self, kind, service, node="occlusion_tracker", **request):
        client = self.node.create_client(kind, f"{node}/{service}")
        self.wait(client.service_is_ready)
        future = client.call_async(kind.Request(**request))
        self.wait(future.done)
        return future.result()

    def close(self):
        for process in self.processes:
            process.terminate()
        for process in self.processes:
            process.wait(20)
        self.executor.shutdown()
        self.node.destroy_node()
        self.context.try_shutdown()
        assert "Traceback" not in self.log, self.log
