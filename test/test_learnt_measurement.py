"""`shm`, `dbn` and `jlf` with the learnt cues, where the papers' templates give up."""

import cv2
import numpy as np
import pytest
from support import Replay, errors, follow, outlines

from occlusion_tracking import Tracker
from occlusion_tracking.evaluation.metrics import success_auc
from occlusion_tracking.simulation import (
    Actor,
    Placement,
    Simulation,
    athletes,
    crossings,
    scenes,
    textures,
)

each_method = pytest.mark.parametrize("method", ["shm", "dbn", "jlf"])


@each_method
@pytest.mark.parametrize(("seed", "turn_back"), [(310, False), (311, True), (312, True)])
def test_a_target_behind_a_wall_is_unseen_and_then_found(method, seed, turn_back):
    run = follow(scenes.hiding(seed, 1, turn_back), method)
    covered = [scene["target"] for scene, truth in run if truth.visibility["target"] < 0.01]
    assert len(covered) > 20
    assert not any(track.state.measured for track in covered)
    assert run[-1][0]["target"].state.measured
    assert errors(run, "target")[-1] < 4


@each_method
def test_a_hand_held_camera_costs_little_more_than_it_costs_auto(method):
    frames, boxes = zip(*athletes.hand_held(300, frames=40), strict=True)

    def auc(name):
        tracker = Tracker(name)
        target = tracker.add_target(boxes[0])
        found = [tracker.update(frame, i / 30)[target].box for i, frame in enumerate(frames)]
        return success_auc(found, np.array(boxes))

    assert auc(method) > auc("auto") - 0.05


@each_method
def test_three_shapes_keep_their_identities_and_their_order(method):
    simulation = Replay(crossings.three_shapes())
    run = follow(simulation, method, marks=outlines(simulation))
    assert not any(s["circle"].state.measured for s, t in run if t.visibility["circle"] < 0.01)
    assert max(errors(run, name)[-1] for name in ("rectangle", "diamond", "circle")) < 6
    orders = [s.in_front(*pair) for s, t in run for pair, share in t.overlap.items() if share > 0.2]
    assert np.mean(np.array(orders) > 0.5) > 0.95


def test_shanks_inherit_their_owners_order():
    simulation = crossings.two_walkers()
    marks = {
        name: {**mark, "owner": name[:-2] if "_" in name else ""}
        for name, mark in outlines(simulation).items()
    }
    run = follow(simulation, "shm", marks=marks)
    assert max(errors(run, name)[-1] for name in marks) < 4
    assert all(run[40][0].in_front(f"woman_{a}", f"man_{b}") > 0.99 for a in "01" for b in "01")


def test_independent_filters_know_nothing_of_each_other():
    simulation = Replay(scenes.passing(2, frames=40))
    together = follow(simulation, "shm", {"shm.joint": False})
    for name, box in simulation.truth(0).boxes.items():
        alone = follow(simulation, "shm", marks={name: {"box": box}})
        assert errors(together, name) == pytest.approx(errors(alone, name))


@pytest.mark.parametrize("sampling", ["partitioned", "joint"])
@pytest.mark.parametrize("pictured", "ab")
def test_dbn_orders_a_target_with_views_against_one_without(pictured, sampling, tmp_path):
    simulation = Replay(crossings.meeting(204))
    frame, _, truth = next(iter(simulation))
    marks = {name: {"box": box} for name, box in truth.boxes.items()}
    x, y, w, h = map(round, truth.boxes[pictured])
    cv2.imwrite(str(tmp_path / "view.png"), frame[y : y + h, x : x + w])
    marks[pictured]["views"] = [tmp_path / "view.png"]
    check_crossing(follow(simulation, "dbn", {"dbn.sampling": sampling}, marks))


@pytest.mark.parametrize("textured", "ab")
def test_jlf_orders_a_texture_against_an_appearance(textured):
    simulation = crossings.meeting(204)
    marks = {name: {"box": box} for name, box in simulation.truth(0).boxes.items()}
    marks[textured]["cues"] = ["texture"]
    check_crossing(follow(simulation, "jlf", marks=marks))


def check_crossing(run):
    orders = [s.in_front(*pair) for s, t in run for pair, share in t.overlap.items() if share > 0.4]
    assert len(orders) > 3
    assert min(orders) > 0.9
    assert max(errors(run, name)[-1] for name in "ab") < 8


@pytest.mark.parametrize("method", ["shm", "dbn"])
def test_a_chosen_warp_is_kept_to(method):
    simulation = scenes.wanderer(0, frames=12)
    first, *_, last = (
        s["target"] for s, _ in follow(simulation, method, {f"{method}.warp": "translation"})
    )
    assert last.center != first.center
    assert (last.angle, *last.box[2:]) == pytest.approx((0, *first.box[2:]), abs=1e-3)


def cards(seed, paths, frames):
    rng, shape = np.random.default_rng(seed), textures.rectangle(44, 44)
    actors = [Actor(n, shape, textures.dead_leaves(rng, (64, 64)), p) for n, p in paths.items()]
    return Simulation(textures.dead_leaves(rng, (320, 200), contrast=15), actors, frames, seed=seed)


@each_method
@pytest.mark.parametrize("seed", range(4))
def test_a_card_is_seen_again_as_soon_as_an_untracked_one_has_passed(method, seed):
    paths = {
        "front": lambda t: Placement(90 + 105 * t, 100, depth=1),
        "back": lambda t: Placement(230 - 105 * t, 104, depth=2),
    }
    simulation = cards(seed, paths, 42)
    run = follow(simulation, method, marks={"back": {"box": simulation.truth(0).boxes["back"]}})
    unseen = [not s["back"].state.measured for s, t in run if t.visibility["back"] > 0.99]
    assert sum(unseen) <= 2


@pytest.mark.parametrize("freedom", [["angle"], ["scale"]])
def test_a_part_that_may_not_follow_its_target_is_not_measured_without_it(freedom):
    simulation = cards(0, {"card": lambda t: Placement(90 + 90 * t, 100)}, 30)
    mark = {"box": simulation.truth(0).boxes["card"], "freedom": freedom}
    run = follow(simulation, "jlf", marks={"card": mark})
    measured = np.array([scene["card"].state.measured for scene, _ in run])
    assert errors(run, "card")[measured].max() < 8


@pytest.mark.parametrize("baseline", ["pdaf", "jpdaf"])
def test_the_baselines_of_jlf_take_the_texture_for_the_appearance(baseline):
    simulation = Replay(scenes.passing(2, frames=10))
    default, textured = (
        [[track.box for track in scene] for scene, _ in follow(simulation, "jlf", {"jlf": config})]
        for config in ({"filter": baseline}, {"filter": baseline, "cues": ["texture"]})
    )
    assert default == textured
