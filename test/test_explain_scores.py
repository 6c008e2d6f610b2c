"""What `explain` makes of weak, false and missing detections."""

import numpy as np
import pytest
from walkers import BLUE, FPS, RED, filmed, id_on, in_view, tracked, walker

from occlusion_tracking import Tracker
from occlusion_tracking.detection.scores import ScoreCalibration
from occlusion_tracking.geometry.polygons import iou

POSTER = (250, 20, 24, 70)


@pytest.fixture(scope="module")
def film():
    return filmed(
        walker("a", RED, (0, 8), (30, 200), row=60),
        walker("b", BLUE, (0, 8), (280, 60), row=150),
        seconds=8,
    )


def detector(seed, weak=lambda index: False, extra=lambda index: []):
    """Sure of people, unless it is `weak` on "a". It also imagines two weak boxes a frame."""
    rng = np.random.default_rng(seed)

    def detect(index, film):
        a, b = in_view(film[index][2])
        rows = [(*a, rng.uniform(0.2, 0.4) if weak(index) else rng.uniform(0.8, 1))]
        rows += [(*b, rng.uniform(0.8, 1)), *extra(index)]
        return rows + [(*rng.uniform(0, (290, 130)), 24, 70, rng.uniform(0.1, 0.5)) for _ in "12"]

    return detect


@pytest.mark.parametrize(("noise", "expected"), [(True, (0, 0.3)), (False, (0.8, 1))])
def test_the_lower_scores_are_reliable_only_if_their_detections_repeat(noise, expected):
    rng, calibration = np.random.default_rng(0), ScoreCalibration()
    scores = rng.random(1000)
    calibration.learn(scores, rng.random(1000) < np.where(noise & (scores < 0.6), 0.05, 0.9))
    low, high = calibration.reliability(np.array([0.4, 0.9]))
    assert expected[0] < low <= expected[1]
    assert high > 0.9


@pytest.mark.parametrize("seed", range(3))
def test_weak_detections_continue_a_track_but_start_none(film, seed):
    def flicker(index):
        return [(*POSTER, 0.3)] * (index > 30 and index % 5 < 3)

    run = tracked(film, detector(seed, lambda index: 60 <= index < 90, flicker))
    for name in "ab":
        assert len({id_on(run[i], film[i][2], name) for i in range(10, len(film))}) == 1
        assert id_on(run[-1], film[-1][2], name)
    calibrated = run[2 * FPS :]  # from when the poster first flickers
    assert {sum(track.state.measured for track in scene) for scene in calibrated} == {2}


def test_a_false_track_is_not_carried_by_the_pixels_of_the_floor(film):
    run = tracked(film, detector(0, extra=lambda index: [(*POSTER, 0.95)] * (30 <= index < 60)))
    shown = [sum(track.state.measured for track in scene) for scene in run]
    assert shown[59] == 3
    assert set(shown[63:]) == {2}


def test_a_walker_is_carried_through_a_lapse_of_the_detector(film):
    run = tracked(film, lambda index, film: in_view(film[index][2])[50 <= index < 57 :])
    (number,) = {id_on(run[index], film[index][2], "a") for index in range(45, 65)}
    assert number


def test_nobody_is_carried_out_of_the_image_once_the_detector_has_lost_them():
    film = filmed(walker("a", RED, (0, 3, 4), (200, 315, 322)), seconds=4)
    run = tracked(film, lambda index, film: in_view(film[index][2]) if index < 45 else [])
    assert run[44][1].state.measured
    assert not any(track.state.measured for scene in run[46:] for track in scene)


def test_rare_detections_pull_a_template_back_onto_its_person():
    film = filmed(walker("a", RED, (0, 3), (60, 200)), seconds=3)

    def detect(index, film):
        (box,) = in_view(film[index][2])
        return None if index % 10 else [np.add(box, (0 if index else 8, 0, 0, 0))]

    assert tracked(film, detect)[-1][1].box[0] == pytest.approx(film[-1][2].boxes["a"][0], abs=2)


def test_a_second_box_on_somebody_starts_no_track(film):
    def detect(index, film):
        boxes = in_view(film[index][2])
        x, y, w, h = boxes[0]
        return boxes + [(x, y, w, 0.6 * h)] * (index > FPS)

    assert {track.id for scene in tracked(film, detect) for track in scene} == {1, 2}


def measured_on(name, frames, detect):
    """For each frame, whether a measured track is on this walker."""
    tracker = Tracker("explain")
    scenes = ((tracker.update(f, s, detect(i, t.boxes)), t) for i, (f, s, t) in enumerate(frames))
    return [
        any(k.state.measured and iou(k.box, truth.boxes[name]) > 0.5 for k in scene)
        for scene, truth in scenes
    ]


@pytest.mark.parametrize("interval", [1, 5, 8])
def test_somebody_who_stands_still_with_the_lowest_score_is_tracked(interval):
    people = (
        walker("a", RED, [0, 4], [40, 200], row=55),
        walker("b", BLUE, [0, 4], [160, 160], row=145),
    )

    def detect(index, boxes):
        return None if index % interval else [(*boxes["a"], 0.9), (*boxes["b"], 0.89)]

    assert all(measured_on("b", filmed(*people, seconds=4), detect)[FPS:])


@pytest.mark.parametrize("score", [(), (0.9,)])
def test_somebody_whom_the_detector_finds_in_every_other_frame_is_tracked(score):
    frames = filmed(walker("a", RED, [0, 4], [40, 200]), seconds=4)
    seen = measured_on("a", frames, lambda index, boxes: [(*boxes["a"], *score)] * (index % 2))
    assert all(seen[1::2][FPS // 2 :])
