"""Tracks on the topics of a camera driver that is already running."""

from occlusion_tracking.ros import launching


def generate_launch_description():
    return launching.describe(
        lambda given: [launching.tracker(given, image_transport=given["image_transport"])],
        image_transport=("", "raw or compressed; by default the parameter file's, or raw"),
    )
