"""`explain` and its camera-motion cue, on a camera that pans, zooms, rolls and drives."""

import cv2
import numpy as np
import pytest
from walkers import BLUE, FPS, RED, filmed, in_view, walker

from occlusion_tracking import Tracker
from occlusion_tracking.cues.camera_motion import STILL, CameraMotion, Similarity
from occlusion_tracking.detection.perspective import HeightByRow
from occlusion_tracking.geometry.polygons import iou
from occlusion_tracking.methods.explain.footage import Footage
from occlusion_tracking.simulation import Actor, Placement, Simulation, textures


def view(zoom=1.0, degrees=0.0, x=0.0, y=0.0, size=(320, 200)):
    """OpenCV's matrix for a camera that has zoomed and rolled about its middle, and shifted."""
    matrix = cv2.getRotationMatrix2D((size[0] / 2 - 0.5, size[1] / 2 - 0.5), degrees, zoom)
    return matrix + np.array([[0, 0, x], [0, 0, y]])


def warped(frame, matrix):
    return cv2.warpAffine(frame, matrix, frame.shape[1::-1], borderMode=cv2.BORDER_REFLECT)


def box_in(matrix, box):
    x, y = matrix @ (box[0] + box[2] / 2 - 0.5, box[1] + box[3] / 2 - 0.5, 1) + 0.5
    w, h = np.hypot(*matrix[0, :2]) * np.array(box[2:])
    return x - w / 2, y - h / 2, w, h


@pytest.mark.parametrize("size", [(320, 200), (1280, 720)])
@pytest.mark.parametrize(
    "motion", [(1.04, 0, 0, 0), (1, 2, 0, 0), (1, 0, 0.08, -0.03), (0.97, -1.5, -0.04, 0.02)]
)
def test_the_cue_measures_zoom_roll_and_pan(size, motion):
    (zoom, degrees, x, y), (width, height) = motion, size
    scene = textures.dead_leaves(np.random.default_rng(1), size, grain=width / 60)
    matrix, cue = view(zoom, degrees, x * width, y * width, size), CameraMotion()
    assert cue.similarity(scene) == STILL
    found = cue.similarity(warped(scene, matrix))
    for corner in ((0, 0), (width, 0), (0, height), (width, height)):
        true = matrix @ (corner[0] - 0.5, corner[1] - 0.5, 1) + 0.5
        assert found.point(*corner) == pytest.approx(true, abs=0.003 * width)


@pytest.mark.parametrize("plain", [False, True], ids=["floor", "plain wall"])
def test_walkers_do_not_move_a_still_camera(plain):
    wall = textures.dead_leaves(np.random.default_rng(0), (320, 200), contrast=0 if plain else 15)
    cast = [walker("a", RED, (0, 2), (40, 200)), walker("b", BLUE, (0, 2), (90, 250), row=110)]
    cue = CameraMotion()
    assert {cue.similarity(frame) for frame, _, _ in Simulation(wall, cast, 30, FPS)} == {STILL}


def test_a_creep_too_slow_for_one_frame_adds_up():
    scene, cue, total = (
        textures.dead_leaves(np.random.default_rng(1), (320, 200)),
        CameraMotion(),
        STILL,
    )
    for index in range(41):
        total = total.then(cue.similarity(warped(scene, view(x=0.125 * index))))
    assert total.point(160, 100) == pytest.approx((165, 100), abs=1)


def test_what_is_known_to_move_is_not_taken_for_the_scene():
    rng = np.random.default_rng(0)
    scene, bus = (textures.dead_leaves(rng, (320, 200)) for _ in range(2))
    before, after, cue = scene.copy(), scene.copy(), CameraMotion()
    before[:, 10:210], after[:, 13:213] = bus[:, :200], bus[:, :200]
    cue.similarity(before)
    assert cue.similarity(after, [(10, 0, 200, 200)]) == STILL


@pytest.mark.parametrize("shape", [(1, 1), (2, 3000), (3000, 2, 3), (16, 16, 3), (40, 700)])
def test_the_cue_takes_any_picture(shape):
    rng, cue = np.random.default_rng(0), CameraMotion()
    for _ in range(5):
        found = cue.similarity(rng.integers(0, 255, shape, np.uint8), [(-5, -5, 9, 9)])
        assert 0.5 < found.zoom < 2
        assert np.isfinite(found.offset)


def test_similarities_compose_and_invert():
    first, second = Similarity(1.1 + 0.2j, 5 - 3j), Similarity(0.8 - 0.1j, -7 + 2j)
    assert first.then(second).point(3, 4) == pytest.approx(second.point(*first.point(3, 4)))
    assert first.inverse().box(first.box((1, 2, 3, 4))) == pytest.approx((1, 2, 3, 4))


CAMERAS = {
    "zoom": lambda t: view(zoom=np.interp(t, (1.5, 3.5), (1, 1.7))),
    "roll and pan": lambda t: view(1, *np.interp(t, (1.5, 3.5), (0, 1)) * np.array([12, -50, 20])),
}


def refilmed(film, camera, detects=lambda index: True):
    """Scenes, and the true box of "a", through a camera that moves."""
    tracker, scenes, boxes = Tracker("explain"), [], []
    for index, (frame, stamp, truth) in enumerate(film):
        matrix = camera(stamp)
        found = [box_in(matrix, box) for box in in_view(truth)] if detects(index) else None
        scenes.append(tracker.update(warped(frame, matrix), stamp, found))
        boxes.append(box_in(matrix, truth.boxes["a"]))
    return scenes, boxes


@pytest.mark.parametrize("camera", CAMERAS)
def test_a_box_moves_with_the_camera_while_no_detector_looks(camera):
    film = filmed(walker("a", RED, (0, 4), (120, 190)), seconds=4)
    scenes, boxes = refilmed(film, CAMERAS[camera], lambda index: index < 20)
    assert scenes[-1][1].state.measured
    assert iou(scenes[-1][1].box, boxes[-1]) > 0.75


@pytest.mark.parametrize("camera", CAMERAS)
def test_somebody_hidden_while_the_camera_moves_comes_back_with_their_path(camera):
    path = walker("a", RED, (0, 1.5, 3.6, 4.6), (70, 160, 160, 220))
    scenes, boxes = refilmed(filmed(path, seconds=5, pillar=True), CAMERAS[camera])
    assert {track.id for scene in scenes for track in scene} == {1}
    assert iou(scenes[-1][1].box, boxes[-1]) > 0.7
    revisions = [revision for scene in scenes for revision in scene.revisions]
    revised = {round(s * FPS): b for r in revisions for s, b in zip(r.stamps, r.boxes, strict=True)}
    for index in range(25, 50):
        x, y, w, h = revised[index]
        true_x, true_y, true_w, true_h = boxes[index]
        assert h == pytest.approx(true_h, rel=0.15)
        assert np.hypot(x + w / 2 - true_x - true_w / 2, y + h / 2 - true_y - true_h / 2) < h / 3


def test_driving_forward_the_near_grow_fast_and_the_leader_not_at_all():
    """The camera drives at 1.4 m/s behind a leader, past somebody who comes the other way."""

    def person(name, colour, side_m, range_m):
        def path(t):
            scale = 7 / range_m(t)
            return Placement(160 + 41 * side_m * scale, 90 + 10 * scale, 0, scale, range_m(t))

        cloth = textures.dead_leaves(np.random.default_rng(sum(colour)), (64, 96), colour, 20)
        return Actor(name, textures.ellipse(12, 35), cloth, path)

    wall = Actor(
        "wall",
        textures.rectangle(330, 210),
        textures.dead_leaves(np.random.default_rng(0), (340, 220), contrast=25, grain=3),
        lambda t: Placement(160, 90, scale=1.15 * 12 / (12 - 1.4 * t), depth=99),
        False,
    )
    cast = [person("a", RED, -1.2, lambda t: 11 - 2.8 * t), person("b", BLUE, 0.8, lambda t: 6)]
    tracker, overlaps = Tracker("explain"), []
    for frame, stamp, truth in Simulation(textures.plain(90, (320, 200)), [*cast, wall], 43, FPS):
        scene = tracker.update(frame, stamp, in_view(truth))
        overlaps += [max(iou(t.box, box) for box in truth.boxes.values()) for t in scene]
    assert {track.id for track in scene if track.state.measured} == {1, 2}
    assert min(overlaps) > 0.7


@pytest.mark.parametrize("zoom", [1.4, 0.7])
def test_an_endless_drive_leaves_every_number_finite(monkeypatch, zoom):
    """A detection stays ahead all the way, and a marked target is left behind."""
    drive = Similarity(zoom, (1 - zoom) * complex(40, 25))
    monkeypatch.setattr(CameraMotion, "similarity", lambda *_: drive)
    frame, tracker = textures.dead_leaves(np.random.default_rng(0), (80, 50)), Tracker("explain")
    tracker.add_target((60, 10, 8, 20))
    for index in range(2300):
        for track in tracker.update(frame, index / FPS, [(35, 15, 10, 20)]):
            assert np.isfinite([*track.box, *track.covariance.flat]).all()


def learnt_heights(rows):
    """Of people who are 0.8 times as tall as their feet are below row 100."""
    sizes = HeightByRow()
    for foot in np.random.default_rng(0).uniform(*rows, 300):
        sizes.observe(foot, 0.8 * (foot - 100))
    return sizes


def test_heights_by_row_follow_the_horizon():
    sizes = learnt_heights((140, 300))
    assert sizes.surprise(1.2 * 150 + 70, 1.2 * 40, 5) > 3
    sizes.move(1.2, 70)
    assert sizes.surprise(1.2 * 150 + 70, 1.2 * 40, 5) < 1
    assert sizes.surprise(1.2 * 280 + 70, 40, 5) > 3


def test_heights_by_row_forget_an_old_horizon_while_the_camera_moves():
    sizes, rng = learnt_heights((140, 300)), np.random.default_rng(1)
    for foot in rng.uniform(200, 360, 5000):
        sizes.observe(foot - 60, 0.8 * (foot - 160))
    for foot in rng.uniform(200, 360, 600):
        sizes.move(1, 0)  # the motion was not measured
        sizes.observe(foot, 0.8 * (foot - 160))
    assert sizes.at_foot(260) == pytest.approx(80, rel=0.1)


def test_no_height_is_odd_on_rows_where_nobody_has_walked():
    assert learnt_heights((298, 302)).surprise(140, 32, 5) < 2


def test_the_background_outlasts_a_tremor_but_not_a_creep():
    scene = textures.dead_leaves(np.random.default_rng(1), (320, 200), grain=5)

    def has_foreground(shifts):
        footage, frames = Footage(1.0), (warped(scene, view(x=x)) for x in shifts)
        pictures = [footage.add(f, i / 30, 1 / 30, [], True) for i, f in enumerate(frames)]
        return [picture.foreground is not None for picture in pictures[12:]]

    assert all(has_foreground([0] * 12 + [0.6, 0.6, 0, 0]))
    assert not all(has_foreground([0] * 12 + [0.6, 1.2, 1.8, 2.4]))
