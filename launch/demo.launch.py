"""Tracks a simulated scene, prints poses and depth order, and ends."""

from pathlib import Path

from occlusion_tracking.ros import launching

SETTINGS = Path(__file__).resolve().parent.parent / "config" / "demo.yaml"


def nodes(given):
    return [
        launching.node("monitor_node", given, targets="ball,plate", video=given["video"]),
        launching.tracker(given),
        launching.node("player_node", given, input="sim:demo", wait_for_subscribers=2),
    ]


def generate_launch_description():
    return launching.describe(
        nodes,
        params_file=(str(SETTINGS), "A YAML file of settings and targets"),
        video=("", "A file for the annotated video"),
    )
