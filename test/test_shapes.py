import cv2
import numpy as np
import pytest
from numpy.testing import assert_allclose

from occlusion_tracking import _native
from occlusion_tracking.config import TargetConfig
from occlusion_tracking.geometry import polygons
from occlusion_tracking.geometry.region import Region
from occlusion_tracking.geometry.shapes import Shape
from occlusion_tracking.simulation import textures

BLOB = textures.blob(np.random.default_rng(1), 30) + 80


def signed_distance(points, polygon):
    return [cv2.pointPolygonTest(np.float32(polygon), tuple(p), True) for p in points.tolist()]


@pytest.mark.parametrize(
    "mark", [{"box": (50, 60, 70, 44)}, {"outline": BLOB}, {"outline": BLOB[::-1]}]
)
def test_lines_point_outwards_and_cuts_land_on_the_contour(mark):
    shape = Shape.of(Region.of(TargetConfig(**mark)), 30)
    lines, outline = shape.normal_lines(shape.initial), shape.contour(shape.initial)
    assert_allclose(signed_distance(lines[:, :2] + 2 * lines[:, 2:], outline), -2, atol=0.1)
    states = shape.initial + np.random.default_rng(0).normal(0, 1.5, (7, shape.size))
    states[:, 6:] /= 50  # perspective
    for state, cuts in zip(states, shape.cut(states, lines), strict=True):
        points = lines[:, :2] + cuts[:, None] * lines[:, 2:]
        assert_allclose(signed_distance(points, shape.contour(state)), 0, atol=0.06)
        assert abs(cuts).max() < 10


def test_a_box_comes_back_as_given():
    shape = Shape.of(Region.of(TargetConfig(box=(10, 20, 31, 44))), 30)
    assert_allclose(polygons.bounding_box(shape.contour(shape.initial)), (10, 20, 31, 44))
    assert_allclose(shape.initial[:2], (25, 41.5))  # the mean of the pixels it covers


def test_depth_in_polygon_equals_opencv():
    points = np.random.default_rng(0).uniform(30, 130, (101, 2))
    for polygon in (BLOB, polygons.box_corners((50, 60, 40, 30))):
        assert_allclose(
            _native.depth_in_polygon(points, polygon), signed_distance(points, polygon), atol=1e-3
        )


def test_centroid_and_area_equal_opencv():
    m = cv2.moments(np.float32(BLOB))
    assert polygons.signed_area(BLOB) == pytest.approx(m["m00"])
    assert_allclose(polygons.centroid(BLOB), (m["m10"] / m["m00"], m["m01"] / m["m00"]), atol=1e-4)
