"""What the launch files share."""

import posixpath
from collections.abc import Callable
from pathlib import Path
from typing import Any

from launch.actions import (
    DeclareLaunchArgument,
    EmitEvent,
    GroupAction,
    OpaqueFunction,
    RegisterEventHandler,
)
from launch.event_handlers import OnProcessExit
from launch.events.process import ShutdownProcess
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
    "use_sim_time": ("", "Take the time from /clock; by default as the parameters say, or false"),
}


def describe(
    nodes: Callable[[Arguments], list[Any]], **own: tuple[str | None, str]
) -> LaunchDescription:
    """Declares the common arguments and `own`, each as (default, description).

    The group keeps their defaults, and any change to the environment, from a file that includes it.
    """
    arguments = {**COMMON, **own}
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in arguments.items()
    ]
    start = OpaqueFunction(
        function=lambda context: _ending_together(nodes(context.launch_configurations))
    )
    return LaunchDescription([GroupAction([*declarations, start])])


def _ending_together(actions: list[Any]) -> list[Any]:
    """When one of the nodes exits, the others are stopped. A launch ends once nothing runs."""
    nodes = [action for action in actions if isinstance(action, Node)]
    stop = EmitEvent(event=ShutdownProcess(process_matcher=lambda action: action in nodes))
    exits = [OnProcessExit(target_action=each, on_exit=[stop]) for each in nodes]
    return [*map(RegisterEventHandler, exits), *actions]


def is_true(text: str) -> bool:
    if text.lower() not in ("true", "false", "1", "0"):
        raise ValueError(f"'{text}' must be true or false")
    return text.lower() in ("true", "1")


def _namespace(given: Arguments) -> str | None:
    """A robot's file often pushes an argument of its own by this name, which then applies once."""
    name, pushed = given["namespace"].rstrip("/"), given.get("ros_namespace", "")
    return None if pushed.endswith(f"/{name}") else given["namespace"] or None


def node(executable: str, given: Arguments, *files: str, **parameters: Any) -> Node:
    """Empty parameters are left to the files."""
    image = given["image_topic"]
    info = given["camera_info_topic"] or posixpath.join(posixpath.dirname(image), "camera_info")
    if given["use_sim_time"]:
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
        namespace=_namespace(given),
        parameters=[*files, values] if values else list(files),
        remappings=[
            ("image", image),
            ("camera_info", info),
            ("depth", given["depth_topic"]),
            ("detections", given["detections_topic"]),
        ],
        output="screen",
    )


def tracker(given: Arguments, **parameters: Any) -> Node:
    files = [str(Path(given["params_file"]).expanduser())] if given["params_file"] else []
    if files and not Path(files[0]).is_file():  # launch would only warn, and track nothing
        raise FileNotFoundError(f"params_file {files[0]} does not exist")
    return node("tracker_node", given, *files, method=given["method"], **parameters)
