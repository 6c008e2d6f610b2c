"""Poses from shapes, depth and the ground, in scenes drawn with OpenCV's projection."""

import numpy as np
import pose_scenes
import pytest
from pose_scenes import LENSES
from scipy.spatial.transform import Rotation

from occlusion_tracking import Camera, InputError, Tracker
from occlusion_tracking.simulation import textures
from occlusion_tracking.simulation.planes import Plane, Studio

CAMERA = Camera(320, 240, 300, 300, 159.5, 119.5)
DISC = textures.ellipse(0.06, 0.06)
YELLOW, BLUE = textures.plain((90, 200, 220)), textures.plain((220, 140, 60))


def studio():
    return Studio(CAMERA, textures.plain(50, (320, 240)))


def disc(x, z, colour=YELLOW, lean=0.0):
    turn = Rotation.from_rotvec([lean, 0, 0]).as_matrix()
    return Plane(DISC, colour, np.array([x, 0.0, z]), turn)


def errors(*arguments, **options):
    return np.array([e[:3] for e in pose_scenes.run(*arguments, **options)]).T


@pytest.mark.parametrize(
    ("shape", "lens", "options"),
    [
        ("rectangle", "plumb_bob", {}),
        ("outline", "equidistant", {"method": "shm"}),
        ("rectangle", "pinhole", {"bar": True}),
        ("circle", "rational_polynomial", {"hint": True}),
        ("circle", "pinhole", {"depth": True, "bar": True}),
    ],
)
def test_a_flat_shape_gives_range_and_tilt_with_a_fair_covariance(shape, lens, options):
    ranges, tilts, nees = errors(shape, 2, lens=lens, frames=14, **options)
    assert ranges.max() < 0.02
    assert tilts.max() < 5
    assert 0.1 < nees.mean() < 2


@pytest.mark.parametrize("seed", [105, 27, 30])
def test_the_edge_of_a_bar_does_not_pass_for_a_side(seed):
    lens = list(pose_scenes.LENSES)[seed % 4]
    ranges, tilts, _ = errors("rectangle", seed, lens=lens, frames=12, bar=True)
    assert ranges.max() < 0.02
    assert tilts.max() < 5


@pytest.mark.parametrize(("degrees", "nearer"), [(4, 0), (15, 0), (0, 0.04)])
def test_a_sudden_change_of_pose_is_followed(degrees, nearer):
    rng = np.random.default_rng(0)
    studio = pose_scenes.studio("pinhole", rng)
    (still,) = pose_scenes.flight("rectangle", rng, 1, 30)
    turn = Rotation.from_euler("y", degrees, degrees=True).as_matrix() @ still.turn
    moved = Plane(still.outline, still.texture, still.position * (1 - nearer), turn)
    tracker = Tracker("contour", camera=studio.camera)
    card = tracker.add_target(outline=still.pixels(studio.camera), **pose_scenes.size("rectangle"))
    for index, plane in enumerate([still] * 4 + [moved] * 3):
        pose = tracker.update(studio.render([plane]), index / 30)[card].pose
    miss = pose_scenes.error(pose, moved)
    assert miss.range < 0.005
    assert miss.tilt < 1.5


def test_a_circle_alone_admits_that_it_may_lean_the_other_way():
    ranges, tilts, nees = errors("circle", 0, frames=6)
    assert tilts.min() > 20  # this one does
    assert ranges.max() < 0.02
    assert nees.max() < 3


def test_width_holds_under_a_wide_lens():
    ranges, _, nees = errors("circle", 1, lens="plumb_bob", scale="width", frames=10)
    assert ranges.max() < 0.005
    assert nees.max() < 3


@pytest.mark.parametrize("lens", LENSES)
def test_normalising_inverts_opencvs_projection_into_the_corners(lens):
    camera = Camera(640, 480, 420, 424, 322, 236, *LENSES[lens])
    plane = Plane(textures.rectangle(1.7, 1.3), YELLOW, np.array([0, 0, 1.0]))
    pixels = plane.pixels(camera)
    assert camera.normalise(pixels) == pytest.approx(plane.outline, abs=1e-5)
    assert camera.project(plane.outline) == pytest.approx(pixels)


def test_the_covariance_names_the_unobserved_axes():
    plane, scene = disc(0, 0.5, lean=-0.7), studio()
    marks = {"circle": {"diameter_m": 0.12}, "facing": {"width_m": 0.12}}
    unobserved = {}
    for name, size in marks.items():
        tracker = Tracker("contour", camera=CAMERA)
        tracker.add_target(plane.box(CAMERA), name, **size)
        pose = tracker.update(scene.render([plane]), 0)[name].pose
        spreads, axes = np.linalg.eigh(pose.covariance)
        assert spreads.min() > 0
        unobserved[name] = axes[3:, spreads > 1e5]
    assert abs(plane.turn[:, 2] @ unobserved["circle"]) == pytest.approx([1], abs=1e-3)
    assert unobserved["facing"][2] == pytest.approx([0, 0], abs=1e-6)


@pytest.mark.parametrize("order", [[0, 1, 2, 3], [1, 2, 3, 0], [0, 3, 2, 1], [2, 1, 0, 3]])
def test_a_rectangles_corners_may_come_in_either_direction_from_any_start(order):
    turn = Rotation.from_rotvec([0.4, -0.3, 0.1]).as_matrix()
    plane = Plane(textures.rectangle(0.2, 0.1), YELLOW, np.array([0.02, 0, 0.5]), turn)
    tracker = Tracker("contour", camera=CAMERA)
    card = tracker.add_target(outline=plane.pixels(CAMERA)[order], width_m=0.2, height_m=0.1)
    pose = tracker.update(studio().render([plane]), 0)[card].pose
    assert Rotation.from_quat(pose.orientation).as_matrix() == pytest.approx(turn, abs=0.02)


def test_a_shape_without_an_edge_claims_no_tilt():
    frame = textures.dead_leaves(np.random.default_rng(0), (320, 240), grain=2)
    tracker = Tracker("shm", camera=CAMERA)
    patch = tracker.add_target((100, 80, 60, 40), width_m=0.1, height_m=0.066)
    for index in range(8):
        pose = tracker.update(frame, index / 30)[patch].pose
        assert (pose.source, pose.position[2]) == ("width", pytest.approx(0.5, rel=0.02))
        assert pose.covariance[3, 3] > 1e5


def test_depth_ignores_an_untracked_cover_that_hides_most_of_the_target():
    scene, plane = studio(), disc(0, 0.6)
    tracker = Tracker("contour", camera=CAMERA)
    target = tracker.add_target(plane.box(CAMERA))
    for index in range(10):
        cover = Plane(textures.rectangle(0.035, 0.3), BLUE, np.array([0, 0, 0.35]))
        frame, depth = scene.render_with_depth([plane, cover] if index > 2 else [plane])
        pose = tracker.update(frame, index / 30, depth=depth)[target].pose
        assert (pose.source, pose.position[2]) == ("depth", pytest.approx(0.6, rel=0.01))
    assert np.nanmedian(depth[100:140, 140:180]) < 0.4


@pytest.mark.parametrize("blank", [0.0, np.nan, np.inf, -1.0, None])
def test_without_readings_the_last_size_lasts_a_moment_and_then_there_is_no_pose(blank):
    scene = studio()
    tracker = Tracker("contour", camera=CAMERA)
    target, poses = tracker.add_target(disc(0, 0.6).box(CAMERA)), []
    for index in range(9):
        frame, depth = scene.render_with_depth([disc(0, 0.6 + 0.01 * index)])
        if index > 1:
            depth = None if blank is None else np.full_like(depth, blank)
        poses.append(tracker.update(frame, index / 10, depth=depth)[target].pose)
    assert poses[4].position[2] == pytest.approx(0.64, rel=0.01)
    assert poses[4].covariance[2, 2] > 4 * poses[1].covariance[2, 2]
    assert poses[-1] is None


@pytest.mark.parametrize("camera", [CAMERA, None])
@pytest.mark.parametrize("method", ["contour", "shm"])
def test_depth_orders_targets_before_they_meet_and_while_they_overlap(method, camera):
    scene, tracker = studio(), Tracker(method, camera=camera)
    for index in range(14):
        planes = [disc(0.15 - 0.008 * index, 0.8), disc(-0.04, 0.6, BLUE)]
        for plane in planes if index == 0 else ():
            tracker.add_target(plane.box(CAMERA))
        frame, depth = scene.render_with_depth(planes)
        found = tracker.update(frame, index / 30, depth=depth)
        assert found.depth_order == (2, 1)
        assert found.in_front(2, 1) > 0.99
    assert (found[1].occluded_by, found[2].occluded_by) == ((2,), ())


@pytest.mark.parametrize("roll", [0, 90])
def test_the_ground_places_and_orders_what_stands_on_it(roll):
    # From a level camera's axes to this one's, which looks 20 degrees down from 1.5 m.
    turn = Rotation.from_euler("XZ", [-20, roll], degrees=True).as_matrix().T
    feet = [turn @ (0.3, 1.5, 5.0), turn @ (-0.5, 1.5, 3.6)]
    shape = textures.ellipse(0.25, 0.4)
    planes = [Plane(shape, YELLOW, foot - turn @ (0, 0.4, 0), turn) for foot in feet]
    ground = {"height_m": 1.5, "pitch_deg": 20, "roll_deg": roll}
    tracker = Tracker("contour", {"ground": ground}, camera=CAMERA)
    ids = [tracker.add_target(plane.box(CAMERA)) for plane in planes]
    scene = tracker.update(studio().render(planes), 0)
    for number, foot in zip(ids, feet, strict=True):
        pose = scene[number].pose
        assert pose.position == pytest.approx(foot, abs=0.01 * foot[2])
        assert (pose.source, np.diag(pose.covariance)[3:].min()) == ("ground", 1e6)
    assert scene.in_front(ids[1], ids[0]) > 0.99


def test_velocity_is_in_metres_a_second():
    scene, tracker = studio(), Tracker("contour", camera=CAMERA)
    target = tracker.add_target(disc(0, 0.5).box(CAMERA), width_m=0.12)
    velocities = [
        tracker.update(scene.render([disc(0.2 * t, 0.5 + 0.1 * t)]), t)[target].pose.velocity
        for t in np.cumsum([0, 0.03, 0.06, 0.03, 0.03, 0.1, 0.03, 0.03])
    ]
    assert velocities[0] is None
    assert velocities[-1] == pytest.approx((0.2, 0, 0.1), abs=0.015)


@pytest.mark.parametrize("size", [1e-6, 1e4])
def test_extreme_sizes_in_noise_raise_nothing(size):
    rng, tracker = np.random.default_rng(0), Tracker("shm", camera=CAMERA)
    tracker.add_target((-9, 20, 40, 30), diameter_m=size)
    tracker.add_target((290, 220, 40, 7), width_m=size, height_m=1)
    tracker.add_target(outline=[(90, 90), (150, 95), (99, 160)], outline_m=[0, 0, 1, 0, 0, 1])
    frame, poses = rng.integers(0, 256, (240, 320), np.uint8), []
    for index in range(6):
        depth = np.float32(10 ** rng.uniform(-5, 6, frame.shape[: index % 2 * 2]))
        scene = tracker.update(frame, index / 30, depth=np.broadcast_to(depth, frame.shape))
        poses += [track.pose for track in scene if track.pose]
    assert poses
    assert all(np.isfinite([*p.position, *p.orientation, *p.covariance.flat]).all() for p in poses)


TRIANGLE = [(10, 10), (60, 10), (10, 60)]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"height_m": 1}, "also needs its width_m"),
        ({"width_m": 1, "height_m": 1}, "four corners, not 3"),
        ({"width_m": 1, "diameter_m": 1}, "give either"),
        ({"width_m": 1, "faces": [0, 1, 0]}, "needs a flat shape"),
        ({"diameter_m": 1, "faces": [0, 0, 0]}, "takes a direction"),
        ({"outline_m": [0, 0, 1, 0]}, "for each point"),
        ({"outline_m": [0, 0, 1, 0, 0, -1]}, "mirror image"),
        ({"outline_m": [0, 0, 1, 0, 2, 0]}, "its size"),
    ],
)
def test_a_bad_shape_is_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        Tracker("contour").add_target(outline=TRIANGLE, **settings)


@pytest.mark.parametrize(
    ("depth", "cause"),
    [(np.ones((240, 320), np.uint16), "metres, not uint16"), (np.ones((24, 32)), "is 32x24")],
)
def test_a_bad_depth_image_is_refused(depth, cause):
    with pytest.raises(InputError, match=cause):
        Tracker("contour").update(np.zeros((240, 320), np.uint8), 0, depth=depth)


def test_a_lens_model_that_folds_over_gives_a_sound_pose_or_none():
    frame, count = studio().render([disc(0.18, 0.5)]), 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        camera = Camera(320, 240, 150, 150, 100, 120, rng.normal(0, 1, 8), "rational_polynomial")
        tracker = Tracker("contour", camera=camera)
        size = {("width_m", "diameter_m")[seed % 2]: 0.12}
        target = tracker.add_target(disc(0.18, 0.5).box(CAMERA), **size)
        depth = np.full((240, 320), 10 ** rng.uniform(-2, 2)) if seed % 4 > 1 else None
        if pose := tracker.update(frame, 0, depth=depth)[target].pose:
            count += 1
            assert np.isfinite([*pose.position, *pose.covariance.flat]).all()
            assert min(pose.position[2], *np.diag(pose.covariance)) > 0
    assert count
