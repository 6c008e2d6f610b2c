"""Plays a video, a folder of images, a bag or a local camera into the tracker, and ends with it."""

from occlusion_tracking.ros import launching


def nodes(given):
    player = launching.node(
        "player_node",
        given,
        input=given["input"],
        topic=given["bag_topic"],
        fps=float(given["fps"]),
        rate=float(given["rate"]),
        loop=launching.is_true(given["loop"]),
        camera_info_file=given["camera_info_file"],
    )
    return [launching.tracker(given, queue_size=int(given["queue_size"])), player]


def generate_launch_description():
    return launching.describe(
        nodes,
        input=(None, "A video, a folder of images, a bag or a camera"),
        bag_topic=("", "A bag's image topic, if it has several"),
        fps=("0", "Its frame rate; 0 takes its own"),
        rate=("1", "Playback speed"),
        loop=("false", "Start again at the end"),
        camera_info_file=("", "A calibration file, for poses"),
        queue_size=("30", "Frames that may wait for the tracker"),
    )
