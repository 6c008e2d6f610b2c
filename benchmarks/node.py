"""The tracker node's latency and memory, over real DDS: python -m benchmarks.node"""

import argparse
import re
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PolygonStamped, PoseStamped
from sensor_msgs.msg import CameraInfo, Image, PointCloud2
from std_msgs.msg import Header, Int32

from occlusion_tracking.ros import images, messages, table
from occlusion_tracking.ros.running import LATCHED
from occlusion_tracking.simulation import Actor, Placement, Simulation, textures

from . import report
from .rig import Rig, add_transport_option, choose_transport, entry_point

LOOP = 30  # frames
IN_FLIGHT = 3  # frames that the camera may be ahead
TURNS = 18  # of two seconds


def circling(size: tuple[int, int], discs: int = 1) -> Simulation:
    """Discs that are back where they began after LOOP frames."""

    def path(x: float) -> Any:
        return lambda t: Placement(x + 15 * np.cos(2 * np.pi * t), 90 + 15 * np.sin(2 * np.pi * t))

    skin = textures.dead_leaves(np.random.default_rng(0), (64, 64), (90, 200, 220), 20)
    actors = [
        Actor(f"disc{n}", textures.ellipse(30, 30), skin, path(70 + 100 * n)) for n in range(discs)
    ]
    return Simulation(textures.plain(50, size), actors, LOOP, light=lambda t: 1)


def connect(rig: Rig, scene: Simulation, **parameters: Any) -> tuple[Any, Any]:
    """The tracker's process, and a publisher of its images."""
    disc = {"box": list(scene.truth(0).boxes["disc0"]), "width_m": 0.1}
    process = rig.start(entry_point("tracker_node"), targets={"disc": disc}, **parameters)
    camera = rig.node.create_publisher(Image, "image", 5)
    info = rig.node.create_publisher(CameraInfo, "camera_info", LATCHED)
    info.publish(messages.to_camera_info(scene.camera, Header()))
    assert rig.spin(60, camera.get_subscription_count)
    return process, camera


def film(rig: Rig, camera: Any, reel: list[Image], rate: float, seconds: float) -> int:
    count, start = round(rate * seconds), time.monotonic()
    for index in range(count):
        message = reel[index % LOOP]
        message.header.stamp = messages.to_time(time.time_ns())
        camera.publish(message)
        rig.spin(max(start + (index + 1) / rate - time.monotonic(), 1e-3))
    return count


def delays(heard: list[tuple[float, Any]]) -> np.ndarray:
    return np.array([1e3 * (at - messages.seconds(m.header.stamp)) for at, m in heard])


def cpu_ms(process: Any) -> float:
    """Of its main thread, which takes each image, tracks, publishes and runs the timers."""
    return int(Path(f"/proc/{process.pid}/schedstat").read_text().split()[0]) / 1e6


def own_timings(reports: list[tuple[float, Any]]) -> list[float]:
    rows = [{pair.key: pair.value for pair in m.status[0].values} for _, m in reports]
    keys = ("tracking_ms", "overhead_ms")
    return [float(np.median([float(row[key]) for row in rows if key in row])) for key in keys]


def latency() -> None:
    """The tracker and the echo take turns, so that the machine's load falls on both alike."""
    rows = []
    cases = [((640, 480), 60, {}), ((1920, 1080), 30, {})]
    cases += [((640, 480), 60, {"method": "dbn", "dbn": {"particles": 20000}})]
    for size, rate, overload in cases:
        scene = circling(size)
        reel = [images.to_message(frame, Header(frame_id="eye")) for frame, _, _ in scene]
        with Rig() as rig:
            echo = rig.start([str(Path(__file__).with_name("echo_node.py"))])
            tracker, camera = connect(rig, scene, **(overload or {"method": "contour"}))
            cameras = [camera, rig.node.create_publisher(Image, "echo/image", 5)]
            topics = ("occlusion_tracker/targets/disc/pose", "echo/pose")
            heard = [rig.listen(PoseStamped, topic) for topic in topics]
            reports = rig.listen(DiagnosticArray, "/diagnostics")
            assert rig.spin(60, cameras[1].get_subscription_count)
            rig.spin(2)
            sent, work = [0, 0], [0.0, 0.0]
            for turn in range(4 if overload else TURNS):
                side, process = turn % 2, (tracker, echo)[turn % 2]
                before = cpu_ms(process)
                sent[side] += film(rig, cameras[side], reel, rate, 6 if overload else 2)
                work[side] += cpu_ms(process) - before
                rig.spin(0.3)
            names = ("overloaded tracker" if overload else "tracker", "echo")
            for name, answers, count, cpu in zip(names, heard, sent, work, strict=True):
                median, worst = np.percentile(delays(answers), [50, 99]).tolist()
                inside = own_timings(reports) if name != "echo" else ["", ""]
                inside = [cpu / len(answers), *inside]
                share = f"{len(answers) / count:.0%}"
                rows.append(
                    ["{}x{}, {} Hz".format(*size, rate), name, share, median, worst, *inside]
                )
    header = [
        "Images",
        "Node",
        "Answered",
        "Median ms",
        "99th percentile",
        "CPU ms",
        "`update`",
        "The rest",
    ]
    report.table("From the camera's publish to the pose's arrival", header, rows)


def memory(frames: int = 100_000) -> None:
    """A second target comes for 60 frames in every 120, and the lens is covered now and then."""
    scene, rows = circling((240, 180), discs=2), []
    reel = [images.to_message(frame, Header(frame_id="eye")) for frame, _, _ in scene]
    dark = images.to_message(np.zeros((180, 240, 3), np.uint8), Header(frame_id="eye"))
    x, y, w, h = scene.truth(0).boxes["disc1"]
    with Rig() as rig:
        process, camera = connect(rig, scene, method="contour", queue_size=5)
        tables = rig.listen(PointCloud2, "occlusion_tracker/tracks")
        poses = rig.listen(PoseStamped, "occlusion_tracker/targets/disc/pose")
        add = rig.node.create_publisher(PolygonStamped, "occlusion_tracker/add_target", 10)
        remove = rig.node.create_publisher(Int32, "occlusion_tracker/remove_target", 10)
        rig.spin(2)
        posed = visitors = 0
        for index in range(frames + 1):
            message = dark if 40 <= index % 1200 < 50 else reel[index % LOOP]
            message.header.stamp = messages.to_time((index + 1) * 10**9 // 30)
            camera.publish(message)
            if index < IN_FLIGHT:
                continue
            assert rig.spin(30, lambda: tables)
            last = tables.pop(0)[1]
            if index % 120 == IN_FLIGHT:
                add.publish(messages.to_polygon(np.array([[x, y], [x + w, y + h]]), last.header))
            for number in table.decode(last)["id"].tolist() if index % 120 == 60 else ():
                if number != 1:
                    remove.publish(Int32(data=number))
                    visitors += 1
            posed += len(poses)
            poses.clear()
            if index and index % (frames // 10) == 0:
                status = Path(f"/proc/{process.pid}/status").read_text()
                resident = int(re.findall(r"VmRSS:\s+(\d+)", status)[0]) / 1024
                rows.append([index, posed, visitors, resident])
                print(*rows[-1], file=sys.stderr, flush=True)
    report.table("Memory", ["Frames", "Poses", "Targets come and gone", "Resident MB"], rows)


if __name__ == "__main__":
    parts = {"latency": latency, "memory": memory}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    add_transport_option(parser)
    choose_transport(options := parser.parse_args())
    for part in options.parts:
        parts[part]()
