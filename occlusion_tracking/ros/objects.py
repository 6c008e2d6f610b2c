"""vision_msgs in and out. The package is optional: `Detection2DArray` is None without it."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np
from std_msgs.msg import Header

from ..detections import Detections
from ..geometry.pose import UNOBSERVED
from ..scene import Scene
from . import messages

try:
    from vision_msgs.msg import Detection2D, Detection2DArray, ObjectHypothesisWithPose
except ImportError:
    Detection2DArray = None

_NO_POSE = UNOBSERVED * np.eye(6).ravel()


def to_detections(message: Any, classes: Collection[str], time: float | None) -> Detections:
    """Of these classes, or of all if there are none. A turned box gives the box around it."""
    boxes, scores = [], []
    for detection in message.detections:
        guesses = (result.hypothesis for result in detection.results)
        best = max(guesses, key=lambda guess: guess.score, default=None)
        if classes and (best is None or best.class_id not in classes):
            continue
        box, (x, y) = (
            detection.bbox,
            (detection.bbox.center.position.x, detection.bbox.center.position.y),
        )
        turn = box.center.theta if math.isfinite(box.center.theta) else math.nan
        cos, sin = abs(math.cos(turn)), abs(math.sin(turn))
        w, h = cos * box.size_x + sin * box.size_y, sin * box.size_x + cos * box.size_y
        boxes.append((x - w / 2, y - h / 2, w, h))
        scores.append(best and best.score)
    return Detections(boxes, None if None in scores or not scores else scores, time)


def to_objects(scene: Scene, header: Header) -> Any:
    """The measured targets, nearest first."""
    message = Detection2DArray(header=header)
    for track in scene:
        if not track.state.measured:
            continue
        detection, result = Detection2D(header=header, id=str(track.id)), ObjectHypothesisWithPose()
        box, (x, y, w, h) = detection.bbox, map(float, track.box)
        box.center.position.x, box.center.position.y = x + w / 2, y + h / 2
        box.size_x, box.size_y = w, h
        result.hypothesis.class_id, result.hypothesis.score = track.name, float(track.confidence)
        if track.pose:
            result.pose = messages.to_pose_with_covariance(track.pose, header).pose
        else:
            result.pose.covariance = _NO_POSE
        detection.results.append(result)
        message.detections.append(detection)
    return message
