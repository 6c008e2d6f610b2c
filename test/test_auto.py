import cv2
import numpy as np
import pytest
from support import DISC_BOX, disc_scene, errors, follow

from occlusion_tracking import State, Tracker
from occlusion_tracking.geometry.polygons import iou
from occlusion_tracking.simulation import (
    Actor,
    Placement,
    Simulation,
    athletes,
    crossings,
    scenes,
    textures,
)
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
