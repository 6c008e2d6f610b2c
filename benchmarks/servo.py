"""The closed loop over real DDS, from random starts: python -m benchmarks.servo"""

import argparse
import math
import sys
from typing import Any

import numpy as np
from geometry_msgs.msg import PointStamped, TwistStamped
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from std_msgs.msg import Header

from occlusion_tracking.ros.messages import seconds
from occlusion_tracking.simulation.servoing import CAMERA, DIAMETER_M, starting_disc

from .report import table
from .rig import Rig, add_transport_option, choose_transport, entry_point

GOAL_M = 0.4
HOLD_S = 1.0  # for which it must stay at its goal


def errors(truth: Any) -> tuple[float, float]:
    """In pixels, and as a share of the range."""
    p = truth.point
    return CAMERA.fx * math.hypot(p.x, p.y) / p.z, abs(p.z / GOAL_M - 1)


def moving(command: Any) -> bool:
    v, w = command.twist.linear, command.twist.angular
    return any((v.x, v.y, v.z, w.x, w.y, w.z))


def run(seed: int, method: str, board: bool) -> list[float]:
    """Seconds to the goal, the last errors, and ms from full cover to the last command to move."""
    disc = {"box": [round(v) for v in starting_disc(seed).box(CAMERA)], "diameter_m": DIAMETER_M}
    with Rig() as rig:
        truths = rig.listen(PointStamped, "sim_camera/target")
        covers = rig.listen(Header, "sim_camera/covered")
        twists = rig.listen(TwistStamped, "twist")
        rig.start(entry_point("tracker_node"), method=method, targets={"disc": disc})
        rig.start(entry_point("servo_node"), target="disc", goal_range_m=GOAL_M, enabled=False)
        rig.start(entry_point("sim_camera_node"), seed=seed, board_at_s=0.5 if board else -1.0)
        switch = rig.node.create_client(SetParameters, "occlusion_servo/set_parameters")
        assert rig.spin(60, lambda: truths and twists and switch.service_is_ready())
        on = Parameter("enabled", value=True).to_parameter_msg()
        switch.call_async(SetParameters.Request(parameters=[on]))
        assert rig.spin(60, lambda: twists and moving(twists[-1][1]))
        start = arrival = twists[-1][0]

        def settled() -> bool:
            nonlocal arrival
            pixels, share = errors(truths[-1][1])
            if pixels >= 1 or share >= 0.02 or (board and truths[-1][0] < start + 3):
                arrival = truths[-1][0]
            return truths[-1][0] > arrival + HOLD_S

        took = arrival - start if rig.spin(25, settled) else math.nan
        stop = math.nan
        if covers:
            first, last = (seconds(covers[index][1].stamp) for index in (0, -1))
            index = max(n for n, (at, m) in enumerate(twists) if at < last and moving(m))
            stop = 1e3 * (twists[index + 1][0] - first)
        result = [took, *errors(truths[-1][1]), stop]
    print(seed, *(f"{value:.3f}" for value in result), file=sys.stderr, flush=True)
    return result


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", default="contour")
    parser.add_argument("--starts", type=int, default=20)
    parser.add_argument(
        "--views", nargs="+", choices=("clear", "board"), default=("clear", "board")
    )
    add_transport_option(parser)
    options, rows = parser.parse_args(), []
    choose_transport(options)
    for board in (view == "board" for view in options.views):
        seeds = range(100, 100 + (options.starts // 2 if board else options.starts))
        took, pixels, share, stop = np.array([run(s, options.method, board) for s in seeds]).T
        rows.append(
            [
                "a board passes" if board else "clear",
                f"{np.isfinite(took).sum()} of {len(took)}",
                f"{np.nanmedian(took):.1f}, {np.nanmax(took):.1f}",
                float(pixels.max()),
                f"{share.max():.2%}",
                f"{np.median(stop):+.0f}, {stop.max():+.0f}" if board else "",
            ]
        )
    header = ["View", "Converged", "Seconds: median, worst", "Worst px", "Worst range"]
    table("Servo", [*header, "Zero twist after full cover, ms: median, worst"], rows)
