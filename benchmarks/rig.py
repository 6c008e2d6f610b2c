"""Node processes, and a node of our own that talks to them. All of it stays on this machine."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import Any

import rclpy
import yaml
from rclpy.executors import SingleThreadedExecutor

from occlusion_tracking.ros.transport import profile_environment

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ["ROS_DOMAIN_ID"] = str(50 + os.getpid() % 50)
_numbers = count()


def add_transport_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--stock-dds", action="store_true", help="without config/large_images.xml")


def choose_transport(options: argparse.Namespace) -> None:
    if not options.stock_dds:
        os.environ.update(
            profile_environment(Path(__file__).parents[1] / "config/large_images.xml")
        )


def entry_point(name: str) -> list[str]:
    return ["-c", f"from occlusion_tracking.cli.nodes import {name} as run; exit(run())"]


class Rig:
    def __enter__(self) -> "Rig":
        self.namespace = f"/rig_{os.getpid()}_{next(_numbers)}"
        self._context = rclpy.Context()
        rclpy.init(args=[], context=self._context)
        self.node = rclpy.create_node(
            "rig", namespace=self.namespace, context=self._context, start_parameter_services=False
        )
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._folder, self._processes = tempfile.TemporaryDirectory(), []
        self.log = Path(self._folder.name, "log.txt")
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        for process in self._processes:
            process.terminate()
        for process in self._processes:
            process.wait(30)
        if failure:
            print(self.log.read_text()[-3000:])
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.try_shutdown()
        self._folder.cleanup()

    def start(self, words: list[str], **parameters: Any) -> subprocess.Popen:
        file = Path(self._folder.name, f"{len(self._processes)}.yaml")
        parameters["use_sim_time"] = False
        file.write_text(yaml.safe_dump({"/**": {"ros__parameters": parameters}}))
        arguments = ["--ros-args", "-r", f"__ns:={self.namespace}", "--params-file", str(file)]
        with self.log.open("a") as log:
            command = [sys.executable, *words, *arguments]
            self._processes.append(subprocess.Popen(command, stdout=log, stderr=log))
        return self._processes[-1]

    def listen(self, kind: type, topic: str) -> list[tuple[float, Any]]:
        """The messages, each with the time of its arrival."""
        heard: list[tuple[float, Any]] = []
        self.node.create_subscription(kind, topic, lambda m: heard.append((time.time(), m)), 500)
        return heard

    def spin(self, seconds: float, until: Callable[[], object] = lambda: False) -> bool:
        """Whether the condition came true in time."""
        end = time.monotonic() + seconds
        while not until():
            if (left := end - time.monotonic()) <= 0:
                return False
            self._executor.spin_once(timeout_sec=min(left, 0.05))
        return True
