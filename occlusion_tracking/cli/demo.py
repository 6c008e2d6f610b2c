"""`occlusion-tracking demo`: a simulated camera, the tracker and a listener, as ROS 2 processes."""

import argparse
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import yaml

from ..io.sources import DEMO, open_source
from ..simulation import scenes
from ..tracker import Tracker
from .follow import Outputs, follow
from .process import NO_ROS, ROS_MODULES, stop_on_signals

START_TIMEOUT_S = 60


def register(commands: Any) -> None:
    parser = commands.add_parser("demo", help="track a simulated scene over ROS 2 on this machine")
    parser.set_defaults(run=run)
    parser.add_argument("--video", default="demo.mp4", metavar="FILE", help="default: demo.mp4")


def parameters() -> dict[str, Any]:
    """The demo's settings, with rough boxes such as a person would draw."""
    scene = scenes.demo()
    boxes, targets = scene.truth(0).boxes, {}
    for actor in scene.actors:
        if actor.tracked:
            x, y, w, h = map(round, boxes[actor.name])
            targets[actor.name] = {"box": [x - 6, y - 2, w + 8, h + 8], "width_m": actor.width_m}
    return {"queue_size": scene.frames, "targets": targets}


def run(options: argparse.Namespace) -> None:
    if all(map(find_spec, ROS_MODULES)):
        _over_ros(options.video)
        return
    print(f"Tracking in one process. To see the nodes, {NO_ROS}.")
    tracker, source = Tracker(config=parameters()), open_source(DEMO)
    follow(tracker, source, Outputs(tracker, source, video=options.video))


def _over_ros(video: str) -> None:
    _stay_on_this_machine()
    from ..ros.monitor_node import MonitorConfig, MonitorNode
    from ..ros.running import session, spin

    settings = parameters()
    remap = ["--ros-args", "-r", f"__ns:=/demo_{os.getpid()}", "--log-level", "warn"]
    with ExitStack() as stack:
        stop = stack.enter_context(stop_on_signals())
        file = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "demo.yaml"
        file.write_text(yaml.safe_dump({"/**": {"ros__parameters": settings}}))
        config = MonitorConfig(targets=",".join(settings["targets"]), video=video)
        monitor = stack.enter_context(session(lambda: MonitorNode(config), remap))
        tracker = stack.enter_context(_process("node", *remap, "--params-file", str(file)))
        player = stack.enter_context(
            _process("play", DEMO, *remap, "-p", "wait_for_subscribers:=2")
        )
        deadline = time.monotonic() + START_TIMEOUT_S
        spin(
            monitor,
            stop,
            lambda: monitor.connected or tracker.poll() is not None or time.monotonic() > deadline,
        )
        if not monitor.connected and not stop.is_set():
            raise OSError("the tracker node did not appear; is DDS blocked on the loopback?")
        spin(
            monitor,
            stop,
            lambda: (
                tracker.poll() is not None
                or (
                    player.poll() is not None
                    and (monitor.idle_s > 4 or monitor.recorded >= settings["queue_size"])
                )
            ),
        )
        if not stop.is_set() and (
            tracker.poll() is not None or player.poll() or not monitor.frames
        ):
            raise OSError("the demo's nodes stopped early")


def _stay_on_this_machine() -> None:
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if os.environ.get("ROS_DISTRO") == "humble":  # it has only the older switch
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    os.environ["ROS_DOMAIN_ID"] = str(50 + os.getpid() % 50)
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        os.environ.pop(name, None)


@contextmanager
def _process(*arguments: str) -> Iterator[subprocess.Popen]:
    # It inherits the mask, so Ctrl-C reaches only us. A Python that is starting would complain.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        process = subprocess.Popen([sys.executable, "-m", "occlusion_tracking", *arguments])
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(10)
        except subprocess.TimeoutExpired:
            process.kill()
