"""Targets as RViz draws them: the outline in space, the name, and which way a flat one faces."""

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point
from std_msgs.msg import Header
from visualization_msgs.msg import Marker, MarkerArray

from ..geometry.camera import Camera
from ..geometry.pose import orientation_matrix, rotation
from ..scene import Pose, Scene, Track
from ..viz.palette import colour

LIFETIME = Duration(sec=1)  # they vanish when the tracker does


def to_markers(scene: Scene, camera: Camera | None, header: Header) -> MarkerArray:
    markers = [Marker(header=header, action=Marker.DELETEALL)]
    for track in scene:
        if track.pose and camera:
            markers += _draw(track, track.pose, camera, header)
    return MarkerArray(markers=markers)


def _draw(track: Track, pose: Pose, camera: Camera, header: Header) -> list[Marker]:
    def marker(name: str, kind: int, points: np.ndarray, scale: tuple[float, ...]) -> Marker:
        made = Marker(header=header, ns=name, id=track.id, type=kind, lifetime=LIFETIME)
        made.points = [Point(x=x, y=y, z=z) for x, y, z in points.tolist()]
        made.scale.x, made.scale.y, made.scale.z = (size * share for share in scale)
        made.color.b, made.color.g, made.color.r = (value / 255 for value in colour(track.id))
        made.color.a = 1.0
        return made

    position, normal = np.array(pose.position), orientation_matrix(pose)[:, 2]
    closed = np.vstack([track.contour, track.contour[:1]])
    rays = np.column_stack([camera.normalise(closed), np.ones(len(closed))])
    rays = rays @ rotation(np.array(camera.rotation)).T
    reach = normal @ (position - camera.offset) / np.maximum(rays @ normal, 0.05)
    outline = camera.offset + rays * reach[:, None]
    size = float(np.ptp(outline, axis=0).max())
    label = marker("name", Marker.TEXT_VIEW_FACING, outline[:0], (0, 0, 0.25))
    label.text, place = track.name, label.pose.position
    place.x, place.y, place.z = (outline[outline[:, 1].argmin()] - (0, 0.2 * size, 0)).tolist()
    markers = [marker("outline", Marker.LINE_STRIP, outline, (0.02, 0, 0)), label]
    if pose.source == "shape":
        ends = np.array([position, position - normal * size / 2])
        markers.append(marker("face", Marker.ARROW, ends, (0.02, 0.06, 0)))
    return markers
