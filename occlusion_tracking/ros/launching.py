"""What the launch files share."""

import posixpath
from collections.abc import Callable
from pathlib import Path
from typing import Any

from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchDescription

PACKAGE = "occlusion_tracking"
Arguments = dict[str, str]

COMMON = {
    "image_topic": ("image", "The camera's image topic"),
    "camera_info_topic": ("", "Its calibration; by default camera_info beside the image"),
    "depth_topic": ("depth", "A depth image that is aligned with it, if there is one"),
    "detections_topic": ("detections", "A detector's Detection2DArray, if there is one"),
    "namespace": ("", "The namespace of the nodes"),
    "method": ("", "The tracking method; by default the parameter file's, or auto"),
    "params_file": ("", "A YAML file of settings and targets"),
    "use_sim_time": ("false", "Take the time from /clock"),
}


def describe(
    nodes: Callable[[Arguments], list[Node]], **own: tuple[str | None, str]
) -> LaunchDescription:
    """Declares the common arguments and `own`, each as (default, description)."""
    arguments = {**COMMON, **own}
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in arguments.items()
    ]
    start = OpaqueFunction(function=lambda context: nodes(context.launch_configurations))
    return LaunchDescription([*declarations, start])


def is_true(text: str) -> bool:
    if text.lower() not in ("true", "false", "1", "0"):
        raise ValueError(f"'{text}' must be true or false")
    return text.lower() in ("true", "1")


def node(executable: str, given: Arguments, *files: str, **parameters: Any) -> Node:
    """Empty parameters are left to the files. The launch ends when any node does."""
    image = given["image_topic"]
    info = given["camera_info_topic"] or posixpath.join(posixpath.dirname(image), "camera_info")
    parameters["use_sim_time"] = is_true(given["use_sim_time"])
    # Launch would read text such as a camera's "0" as YAML.
    values = {
        name: ParameterValue(value, value_type=str) if isinstance(value, str) else value
        for name, value in parameters.items()
        if value != ""
    }
    return Node(
        package=PACKAGE,
        executable=executable,
        namespace=given["namespace"] or None,
        parameters=[*files, values],
        remappings=[
            ("image", image),
            ("camera_info", info),
            ("depth", given["depth_topic"]),
            ("detections", given["detections_topic"]),
        ],
        output="screen",
        on_exit=Shutdown(),
    )


def tracker(given: Arguments, **parameters: Any) -> Node:
    files = [str(Path(given["params_file"]).expanduser())] if given["params_file"] else []
    if files and not Path(files[0]).is_file():  # launch would only warn, and track nothing
        raise FileNotFoundError(f"params_file {files[0]} does not exist")
    return node("tracker_node", given, *files, method=given["method"], **parameters)
