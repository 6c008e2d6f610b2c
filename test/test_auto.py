import math

import cv2
import numpy as np
import pose_scenes
import pytest
from scipy.spatial.transform import Rotation
from support import DISC_BOX, disc_scene, errors, follow

from occlusion_tracking import State, Tracker
from occlusion_tracking.cues.frame import Frame
from occlusion_tracking.geometry.polygons import iou
from occlusion_tracking.simulation import (
    Actor,
    Placement,
    Simulation,
    approaches,
    athletes,
    crossings,
    scenes,
    textures,
)
from occlusion_tracking.simulation.planes import Plane
from occlusion_tracking.simulation.scoring import CrossingScore


def card_scene(path, frames, others=(), seed=0):
    """A textured rectangle: it has no edge that an ellipse could fit."""
    rng = np.random.default_rng(seed)
    face = textures.dead_leaves(rng, (128, 128), (90, 120, 170))
    card = Actor("card", textures.rectangle(56, 40), face, path)
    return Simulation(textures.dead_leaves(rng, (320, 240)), [card, *others], frames, seed=seed)


def is_on(scene, truth, name, overlap=0.6):
    return scene[name].state.measured and iou(scene[name].box, truth.boxes[name]) > overlap


def test_it_follows_size_and_angle():
    run = follow(
        card_scene(lambda t: Placement(100 + 60 * t, 120, 0.8 * t, 1 + 0.3 * t), 45), "auto"
    )
    scene, truth = run[-1]
    _, _, angle, scale, *_ = truth.placements["card"]
    assert errors(run, "card").max() < 2
    assert scene["card"].angle == pytest.approx(angle, abs=0.1)
    assert cv2.contourArea(np.float32(scene["card"].contour)) == pytest.approx(
        56 * 40 * scale**2, rel=0.15
    )
    assert scene["card"].velocity == pytest.approx((60, 0), abs=15)


@pytest.mark.parametrize(
    "path",
    [lambda t: Placement(160, 120, 3.5 * t), lambda t: Placement(160, 120, 0.75 * (t > 0.3))],
    ids=["fast", "at once"],
)
def test_it_keeps_up_with_a_turn(path):
    scene, truth = follow(card_scene(path, 30), "auto")[-1]
    assert scene["card"].state is State.TRACKED
    assert abs(np.angle(np.exp(1j * (scene["card"].angle - truth.placements["card"].angle)))) < 0.12


@pytest.mark.parametrize("contour", [True, False])
@pytest.mark.parametrize(("seed", "turn_back"), [(200, False), (201, True)])
def test_it_says_hidden_behind_a_wall_and_is_not_fooled_by_a_twin(seed, turn_back, contour):
    run = follow(scenes.hiding(seed, 0.7, turn_back, twin=True), "auto", {"auto.contour": contour})
    covered = [scene["target"] for scene, truth in run if truth.visibility["target"] < 0.01]
    assert {track.state for track in covered} == {State.HIDDEN}
    assert covered[-1].covariance[0, 0] > 10 * run[5][0]["target"].covariance[0, 0]
    assert is_on(*run[-1], "target")


@pytest.mark.parametrize(("seed", "wait_s"), [(0, 0), (5, 2.5), (30, 1)])
def test_a_twin_in_view_does_not_hold_up_the_search(seed, wait_s):
    run = follow(scenes.hiding(seed, wait_s, seed % 2 == 1, twin=True), "auto")
    assert sum(not is_on(s, t, "target") for s, t in run if t.visibility["target"] > 0.7) <= 5


@pytest.mark.parametrize("shade", range(150, 166, 4))
def test_a_plain_target_keeps_its_colour_when_the_light_changes_a_little(shade):
    plain = textures.plain((shade - 90, shade - 50, shade + 50))
    card = Actor("card", textures.rectangle(56, 40), plain, lambda t: Placement(160, 120))
    floor = textures.dead_leaves(np.random.default_rng(0), (320, 240))
    scene = Simulation(floor, [card], 12, light=lambda t: 1 + 0.08 * (t > 0.2))
    assert (
        min(s["card"].confidence for s, _ in follow(scene, "auto", {"auto.contour": False})) > 0.8
    )


def test_a_lost_target_is_found_on_the_other_side_of_the_image():
    def path(t):
        return (
            Placement(250 + 200 * t, 60)
            if t < 1.5
            else Placement(min(-40 + 200 * (t - 1.5), 60), 190)
        )

    run = follow(card_scene(path, 85), "auto", {"lost_after_s": 0.5})
    assert run[44][0]["card"].state is State.LOST
    assert is_on(*run[-1], "card")


def test_an_untracked_cover_lowers_the_visibility_and_is_not_followed():
    cloth = textures.dead_leaves(np.random.default_rng(5), (128, 128), (140, 110, 80))
    hand = Actor(
        "hand",
        textures.rectangle(24, 90),
        cloth,
        lambda t: Placement(60 + 60 * t, 120, depth=0),
        False,
    )
    run = follow(card_scene(lambda t: Placement(160, 120), 85, [hand]), "auto")
    assert errors(run, "card").max() < 4
    said, true = np.transpose([(s["card"].visibility, t.visibility["card"]) for s, t in run])
    assert said[true == 1].mean() > 0.95
    assert said[true < 0.65].mean() < 0.8


@pytest.mark.parametrize("speed", [30, 60])
def test_a_slow_cover_does_not_push_a_bright_card_out_of_its_box(speed):
    def creeping(t):
        return Placement(105 + speed * t, 120, depth=0)

    overlaps = []
    for seed in range(4):
        rng = np.random.default_rng(seed)
        face = textures.dead_leaves(rng, (128, 128), (220, 220, 220), 12)
        cloth, floor = (
            textures.dead_leaves(rng, s, (70, 90, 110), 30) for s in ((128, 128), (320, 240))
        )
        card = Actor("card", textures.rectangle(60, 48), face, lambda t: Placement(160, 120))
        bar = Actor("bar", textures.rectangle(28, 140), cloth, creeping, False)
        simulation = Simulation(floor, [card, bar], 3600 // speed + 30, seed=seed)
        run = follow(simulation, "auto", {"auto.contour": False})
        overlaps += [
            iou(s["card"].box, t.boxes["card"]) for s, t in run if s["card"].state.measured
        ]
        assert is_on(*run[-1], "card")
    assert np.mean(overlaps) > 0.8


@pytest.mark.parametrize("seed", range(3))
def test_a_target_that_keeps_changing_is_not_left_for_a_copy_of_its_first_look(seed):
    rng = np.random.default_rng(seed)
    first, other = (textures.dead_leaves(rng, (128, 128), (90, 120, 170)) for _ in range(2))

    def stride(t):
        share = np.sin(2.5 * np.pi * t) ** 2 * 0.75
        return cv2.addWeighted(first, 1 - share, other, share, 0)

    actors = [
        Actor("card", textures.rectangle(40, 56), stride, lambda t: Placement(120 + 20 * t, 120)),
        Actor(
            "copy",
            textures.rectangle(40, 56),
            first,
            lambda t: Placement(max(500 - 300 * t, 215), 120),
            False,
        ),
    ]
    run = follow(Simulation(textures.dead_leaves(rng, (320, 240)), actors, 70, seed=seed), "auto")
    assert all(is_on(scene, truth, "card") for scene, truth in run)


def test_a_jolt_of_the_camera_loses_no_frame():
    world, tracker = textures.dead_leaves(np.random.default_rng(1), (600, 400)), Tracker("auto")
    target = tracker.add_target((150, 100, 24, 24))
    for index, left in enumerate([0, 0, 50, 100, 100, 45, 0]):
        track = tracker.update(world[:240, left : left + 320], index / 30)[target]
        assert track.state.measured
        assert track.box[:2] == pytest.approx((150 - left, 100), abs=1.5)


def test_a_crisp_edge_gives_a_sub_pixel_centre():
    assert errors(follow(disc_scene(30), "auto"), "disc").max() < 0.3


def test_a_still_target_does_not_jitter():
    run = follow(card_scene(lambda t: Placement(160, 120), 50), "auto")
    assert np.std([scene["card"].center for scene, _ in run[10:]], axis=0).max() < 0.1


def test_a_conjecture_keeps_hold_of_a_target_that_changes_fast():
    frames, boxes = zip(*athletes.hand_held(5, frames=60), strict=True)

    def overlap(config):
        tracker = Tracker("auto", config)
        target = tracker.add_target(boxes[0])
        found = [tracker.update(frame, i / 30)[target].box for i, frame in enumerate(frames)]
        return np.mean(list(map(iou, found, boxes)))

    assert overlap({}) > 0.45 > overlap({"auto.conjecture": False})


def test_meetings_keep_identities_and_orders():
    score = CrossingScore()
    for seed in (200, 201, 203):
        simulation = crossings.meeting(seed, passes=1)
        score.add(follow(simulation, "auto"), simulation.frames)
    assert all(score.identities)
    assert np.mean(score.orders) > 0.9


def test_a_search_leaves_alone_the_twin_that_is_coming_out():
    def twin(name, path):
        cloth = textures.dead_leaves(np.random.default_rng(3), (128, 128), (60, 90, 190))
        return Actor(name, textures.ellipse(26, 26), cloth, path)

    for seed in range(3):
        rng = np.random.default_rng(seed)
        front = Actor(
            "front",
            textures.rectangle(76, 76),
            textures.dead_leaves(rng, (128, 128), (150, 120, 70)),
            lambda t: Placement(160, 120, depth=0.5),
        )
        a = twin("a", lambda t: Placement(160 + 160 * (0.6 - t), 120 + 130 * (0.6 - t), depth=2))
        b = twin("b", lambda t: Placement(160 + 160 * (0.6 - t), 120 - 130 * (0.6 - t), depth=3))
        floor = textures.dead_leaves(rng, (320, 240), contrast=25)
        end = follow(Simulation(floor, [front, a, b], 34, seed=seed), "auto")[-1]
        assert is_on(*end, "a")
        assert is_on(*end, "b")


def test_detections_start_and_end_targets_beside_a_marked_one():
    cloth = textures.dead_leaves(np.random.default_rng(0), (64, 64), (200, 90, 60))
    walker = Actor(
        "walker", textures.ellipse(12, 30), cloth, lambda t: Placement(30 + 150 * t, 140)
    )
    simulation, tracker = disc_scene(75, lambda t: Placement(79.5, 89.5), [walker]), Tracker("auto")
    disc, counts = tracker.add_target(DISC_BOX), []
    for frame, stamp, truth in simulation:
        found = [box for name, box in truth.boxes.items() if truth.visibility[name] > 0.6]
        counts.append(len(tracker.update(frame, stamp, found).tracks))
        assert list(tracker.marked) == [disc]
    assert set(counts[3:35]) == {2}
    assert max(counts) == 2
    assert counts[-1] == 1


@pytest.mark.parametrize("motion", approaches.MOTIONS)
def test_the_range_by_width_holds_as_the_camera_closes_in_backs_off_rolls_and_orbits(motion):
    picture = textures.dead_leaves(np.random.default_rng(0), (640, 640))
    shares, nees = np.transpose(approaches.pose_errors(approaches.approach(picture, motion, 0, 40)))
    assert shares.max() < 0.02
    assert nees.max() < 3


def test_without_a_plane_the_covariance_grows_with_the_change_of_size():
    picture = textures.dead_leaves(np.random.default_rng(0), (640, 640))
    shots = approaches.approach(picture, "closing", 0, 40)
    assert np.transpose(approaches.pose_errors(shots, {"auto.plane": False}))[1].max() < 3


@pytest.mark.parametrize("lens", ["pinhole", "plumb_bob", "equidistant"])
def test_a_card_that_tilts_far_off_the_axis_keeps_its_range_and_its_corners(lens):
    rng = np.random.default_rng(1)
    studio, face = (
        pose_scenes.studio(lens, rng),
        textures.dead_leaves(rng, (96, 96), (110, 200, 215)),
    )
    tracker = Tracker("auto", {"auto.contour": False}, camera=studio.camera)
    for index, share in enumerate(np.linspace(0, 1, 30)):
        turn = Rotation.from_rotvec(share * np.array([0.4, 0.7, 0])).as_matrix()
        card = Plane(
            textures.rectangle(0.14, 0.1), face, np.array([-0.25 * share, 0.1 * share, 0.7]), turn
        )
        if not index:
            tracker.add_target(name="card", outline=card.pixels(studio.camera), width_m=0.14)
        track = tracker.update(studio.render([card]), index / 30)["card"]
        assert track.pose.position == pytest.approx(card.position, abs=0.014)
    assert track.contour == pytest.approx(card.pixels(studio.camera), abs=2)


@pytest.mark.parametrize("contour", [True, False])
@pytest.mark.parametrize(
    ("before", "after"), [(0.2, 1), (1, 0.2), (1, (0.3, 0.7, 1.3)), ((0.3, 0.7, 1), (1, 0.7, 0.3))]
)
def test_a_sudden_change_of_light_costs_three_frames_at_most(before, after, contour):
    tracker, lost = Tracker("auto", {"auto.contour": contour}), 0
    for index, (frame, stamp, truth) in enumerate(scenes.wanderer(3, frames=24)):
        if not index:
            tracker.add_target(truth.boxes["target"], "target")
        lit = np.uint8(
            np.multiply(frame, before if index < 10 else after, dtype=float).clip(0, 255)
        )
        lost += not is_on(tracker.update(lit, stamp), truth, "target")
    assert lost <= 3


@pytest.mark.parametrize("seed", range(3))
def test_a_target_that_takes_on_a_wholly_new_look_is_measured_throughout(seed):
    rng = np.random.default_rng(seed)
    old, new = (textures.dead_leaves(rng, (128, 128), c) for c in ((90, 120, 170), (160, 130, 80)))

    def look(t):
        return cv2.addWeighted(old, 1 - min(t, 1), new, min(t, 1), 0)

    card = Actor("card", textures.rectangle(56, 40), look, lambda t: Placement(100 + 60 * t, 120))
    run = follow(Simulation(textures.dead_leaves(rng, (320, 240)), [card], 45, seed=seed), "auto")
    assert all(is_on(scene, truth, "card") for scene, truth in run)
    assert np.mean([scene["card"].visibility for scene, _ in run]) > 0.85


@pytest.mark.parametrize("seed", range(3))
def test_a_cover_that_stays_is_never_learnt(seed):
    cloth = textures.dead_leaves(np.random.default_rng(seed + 5), (128, 128), (120, 120, 130))
    board = Actor(
        "board",
        textures.rectangle(90, 90),
        cloth,
        lambda t: Placement(60 + 100 * (min(t, 1) + 2 * max(t - 3.5, 0)), 120, depth=0),
        False,
    )
    run = follow(card_scene(lambda t: Placement(160, 120), 130, [board], seed), "auto")
    assert not any(s["card"].state.measured for s, t in run if t.visibility["card"] < 0.1)
    assert is_on(*run[-1], "card", 0.8)


@pytest.mark.parametrize("growth", [-0.6, -0.3, 0.3])
def test_a_box_that_has_learnt_the_wrong_size_returns_to_the_marks(growth):
    image, tracker = (
        textures.dead_leaves(np.random.default_rng(2), (320, 240)),
        Tracker("auto", {"auto.plane": False}),
    )
    target = tracker.add_target((130, 90, 60, 60))
    tracker.update(image, 0)
    follower = tracker._method._targets[target].follower
    wrong = follower.motion.box.changed(growth, growth)
    follower.appearance.relearn(Frame(image), wrong)
    follower.motion.place(wrong)
    follower.points.interrupt()
    tracks = [tracker.update(image, index / 30)[target] for index in range(1, 50)]
    assert iou(tracks[-1].box, (130, 90, 60, 60)) > 0.8


def test_twins_that_meet_behind_a_third_keep_their_edges_apart():
    cloth = textures.dead_leaves(np.random.default_rng(3), (128, 128), (60, 190, 190), 20)
    for seed in range(3):
        rng = np.random.default_rng(seed)

        def through(vx, vy, x, y, depth):
            return lambda t: Placement(x + vx * (t - 0.5), y + vy * (t - 0.5), depth=depth)

        face = textures.dead_leaves(rng, (128, 128), (150, 90, 90))
        actors = [
            Actor("a", textures.ellipse(28, 28), cloth, through(-240, 20, 158, 122, 3)),
            Actor("b", textures.ellipse(28, 28), cloth, through(140, -170, 162, 120, 2)),
            Actor("c", textures.rectangle(52, 46), face, through(70, 180, 164, 112, 1)),
        ]
        floor = textures.dead_leaves(rng, (320, 240), (90, 80, 80), 20)
        end = follow(Simulation(floor, actors, 28, seed=seed), "auto")[-1]
        assert all(is_on(*end, name) for name in "abc")


def test_two_side_by_side_are_both_measured_while_they_change():
    rng = np.random.default_rng(0)
    looks = [textures.dead_leaves(rng, (128, 128), (90, 120, 170)) for _ in range(4)]

    def runner(name, x, old, new):
        def look(t):
            return cv2.addWeighted(old, 1 - min(t, 1), new, min(t, 1), 0)

        return Actor(name, textures.rectangle(36, 80), look, lambda t: Placement(x + 50 * t, 120))

    actors = [runner("a", 100, *looks[:2]), runner("b", 140, *looks[2:])]
    run = follow(Simulation(textures.dead_leaves(rng, (320, 240)), actors, 40), "auto")
    assert all(is_on(scene, truth, name) for scene, truth in run for name in "ab")


@pytest.mark.parametrize("size", [(14, 14), (70, 8), (24, 24)])
def test_the_covariance_covers_the_range_of_a_small_or_thin_mark(size):
    picture = textures.dead_leaves(np.random.default_rng(1), (640, 640), contrast=12, grain=2)
    tracker = Tracker(camera=approaches.CAMERA)
    box = (320 - size[0] / 2, 240 - size[1] / 2, *size)
    tracker.add_target(box, "mark", width_m=0.6 * size[0] / approaches.CAMERA.fx)
    for index, shot in enumerate(approaches.approach(picture, "orbiting", 1, 30)):
        pose = tracker.update(shot.frame, index / 30)["mark"].pose
        assert abs(pose.position[2] - 0.6) < 3 * pose.covariance[2, 2] ** 0.5


@pytest.mark.parametrize("scale", [0.7, 0.8, 1.3])
def test_the_covariance_covers_a_change_of_range_while_unseen(scale):
    def path(t):
        return (
            Placement(110, 120)
            if t < 0.2
            else Placement(*(-999, 0) if t < 0.5 else (180, 130), 0, scale)
        )

    simulation = card_scene(path, 50)
    tracker, misses = Tracker(camera=simulation.camera), []
    tracker.add_target(simulation.truth(0).boxes["card"], "card", width_m=56 / simulation.camera.fx)
    for frame, stamp, _ in simulation:
        if (pose := tracker.update(frame, stamp)["card"].pose) and stamp > 0.55:
            misses.append(abs(pose.position[2] - 1 / scale) / pose.covariance[2, 2] ** 0.5)
    assert len(misses) > 5
    assert max(misses) < 3


@pytest.mark.parametrize("noise", [0, 2, 5])
@pytest.mark.parametrize("growth", [0, 0.15])
def test_a_plain_card_keeps_its_outline(noise, growth):
    rng, tracker = np.random.default_rng(noise), Tracker("auto", {"auto.contour": False})
    floor = textures.dead_leaves(rng, (320, 240))
    for index in range(70):
        width, height = np.round(np.array([70, 50]) * (1 + growth * index / 30)).astype(int)
        left, top = 110 + index - width // 2, 120 - height // 2
        frame = floor + rng.normal(0, noise, floor.shape)
        frame[top : top + height, left : left + width] += (30, 30, 200) - floor[
            top : top + height, left : left + width
        ].astype(float)
        if not index:
            tracker.add_target((left, top, width, height), "card")
        track = tracker.update(np.uint8(frame.clip(0, 255)), index / 30)["card"]
        assert track.state.measured
        assert iou(track.box, (left, top, width, height)) > 0.75
        area = cv2.contourArea(np.float32(track.contour))
        assert math.sqrt(area / (width * height)) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("seed", range(4))
def test_the_covariance_covers_where_a_hidden_target_is(seed):
    cloth = textures.dead_leaves(np.random.default_rng(seed + 5), (128, 128), (90, 120, 170))
    board = Actor(
        "board",
        textures.rectangle(120, 120),
        cloth,
        lambda t: Placement(60 + 90 * t, 120, depth=0),
        False,
    )
    run = follow(card_scene(lambda t: Placement(160, 120), 65, [board], seed), "auto")
    hidden = [scene["card"] for scene, _ in run if not scene["card"].state.measured]
    assert len(hidden) > 10
    for track in hidden:
        assert math.dist(track.center, (160, 120)) < 4 * track.covariance[0, 0] ** 0.5
