"""Depth that does not belong to the image."""

import numpy as np
import pytest
from support import DISC_BOX, disc_scene

from occlusion_tracking import Tracker
from occlusion_tracking.poses.surface import misalignment

SCENE = disc_scene()
FRAME = SCENE.render(0)
RANGE_M = 0.6  # of a disc that is 0.1 m wide


def warnings_through(ranges, **size):
    tracker = Tracker("contour", camera=SCENE.camera)
    tracker.add_target(DISC_BOX, "disc", **size)
    said = []
    for index, metres in enumerate(ranges):
        tracker.update(FRAME, index / 30, depth=np.full(FRAME.shape[:2], metres, np.float32))
        said.append(tracker.warnings)
    return said


@pytest.mark.parametrize("size", ["width_m", "diameter_m"])
@pytest.mark.parametrize("ratio", [0.001, 0.6, 1.5, 5, 1000])
def test_depth_that_keeps_contradicting_a_size_is_a_warning_until_they_agree(size, ratio):
    said = warnings_through([RANGE_M * ratio] * 30 + [RANGE_M] * 30, **{size: 0.1})
    (warning,) = said[29]
    assert f"'disc': depth puts it at {RANGE_M * ratio:.3g} m, but its size at 0.6" in warning
    assert not said[-1]


@pytest.mark.parametrize(
    "ratios", [[1.2] * 40, [0.85] * 40, [1] * 10 + [0.5] * 10 + [1] * 20, [1, 1, 3] * 15]
)
def test_a_rough_size_or_a_passing_fault_is_no_warning(ratios):
    assert not any(warnings_through(RANGE_M * np.array(ratios), width_m=0.1))


@pytest.mark.parametrize(
    ("depth", "image", "differ"),
    [("depth", "colour", True), ("eye", "eye", False), ("/eye", "eye", False), ("", "eye", False)],
)
def test_frame_ids_tell_another_lens(depth, image, differ):
    assert bool(misalignment(depth, image)) == bool(misalignment(image, depth)) == differ
