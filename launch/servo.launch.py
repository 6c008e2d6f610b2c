"""A closed loop: a simulated camera, the tracker, and the servo that moves the camera."""

from pathlib import Path

from launch.actions import SetEnvironmentVariable

from occlusion_tracking.ros import launching
from occlusion_tracking.ros.transport import profile_environment

PROFILE = Path(__file__).resolve().parent.parent / "config" / "large_images.xml"


def nodes(given):
    # OpenCV's import changes the environment, which from here stays in the launch file's group.
    from occlusion_tracking.simulation.servoing import CAMERA, DIAMETER_M, starting_disc

    seed = int(given["seed"])
    disc = {
        "targets.disc.box": [float(round(value)) for value in starting_disc(seed).box(CAMERA)],
        "targets.disc.diameter_m": DIAMETER_M,
    }
    times = {name: float(given[name]) for name in ("board_at_s", "duration_s")}
    return [
        *(SetEnvironmentVariable(*pair) for pair in profile_environment(PROFILE).items()),
        launching.tracker(given, **disc),
        launching.node("servo_node", given, target="disc"),
        launching.node("sim_camera_node", given, seed=seed, **times),
    ]


def generate_launch_description():
    return launching.describe(
        nodes,
        method=("contour", "The tracking method"),
        seed=("0", "Chooses where the camera starts"),
        board_at_s=("0.5", "When a board passes before the target; -1 is never"),
        duration_s=("12", "When it ends; 0 is never"),
    )
