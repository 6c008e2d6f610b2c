from itertools import product
from pathlib import Path

import jlf_experiments
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal
from support import DISC_BOX, disc_scene, errors, follow

from occlusion_tracking import InputError, State, Tracker
from occlusion_tracking.cues.modalities import MODALITIES, ON, Modality, Probe
from occlusion_tracking.filters import kalman, pdaf
from occlusion_tracking.filters.kalman import Gaussian
from occlusion_tracking.simulation import Actor, Placement, disturbances, scenes, textures

CONFIG = Path(__file__).parent.parent / "config"
BOX = {"box": (10, 10, 20, 20)}


@pytest.mark.parametrize("title", jlf_experiments.EXPERIMENTS)
def test_the_papers_experiments_beside_their_baselines(title):
    results = [list(jlf_experiments.EXPERIMENTS[title](seed).values()) for seed in (0, 2)]
    assert all(ours for ours, *_ in results)
    assert not any(baseline for _, baseline, *_ in results)


@pytest.mark.parametrize("cue", ["texture", "appearance"])
def test_a_three_link_chain_stays_within_three_degrees(cue):
    assert jlf_experiments.chain_error(1, cue) < 3


@pytest.mark.parametrize(
    "cues",
    [
        ["texture"],
        ["colour"],
        ["outline"],
        ["appearance"],
        ["color", "outline", "texture", "appearance"],
    ],
)
@pytest.mark.parametrize("grey", [False, True])
def test_each_cue_tracks_and_admits_a_covered_lens(cues, grey):
    simulation = disc_scene(grey=grey, light=lambda t: 1 if t < 0.5 else 0)
    run = follow(simulation, "jlf", {"jlf.cues": cues})
    assert errors(run[:15], "disc").max() < 1.5
    assert [s["disc"].state for s, _ in run] == [State.TRACKED] * 15 + [State.HIDDEN] * 5


@pytest.mark.parametrize("freedom", [["position"], ["position", "angle"], ["position", "scale"]])
def test_what_is_not_free_does_not_change(freedom):
    simulation = scenes.wanderer(0, outline=True, frames=12)
    outline = simulation.truth(0).outlines["target"]
    track = follow(simulation, "jlf", marks={"target": {"outline": outline, "freedom": freedom}})[
        -1
    ][0]["target"]
    size = np.linalg.norm(track.contour[0] - track.contour[30]) / np.linalg.norm(
        outline[0] - outline[30]
    )
    assert (track.angle == 0) == ("angle" not in freedom)
    assert (abs(size - 1) < 1e-5) == ("scale" not in freedom)


def test_links_hold_exactly_and_parts_come_and_go():
    simulation, tracker = disturbances.arm(0), Tracker("jlf", camera=disturbances.arm(0).camera)
    tracker.add_target((40.5, 108.5, 70, 24), "upper")
    tracker.add_target(
        (110.5, 108.5, 60, 24), "fore", parent="upper", hinge=(110, 120), width_m=0.3
    )
    tracker.add_target((140.5, 108.5, 30, 24), "cuff", parent="fore")
    for index in range(20):
        scene = tracker.update(simulation.render(index), index / 30)
        upper, fore, cuff = (scene[name].contour for name in ("upper", "fore", "cuff"))
        assert_allclose(upper[1:3].mean(axis=0), fore[[0, 3]].mean(axis=0), atol=1e-3)
        assert_allclose(fore[1:3], cuff[1:3], atol=1e-3)
        assert scene["fore"].hinge_angle == pytest.approx(
            scene["fore"].angle - scene["upper"].angle
        )
    assert abs(scene["fore"].hinge_angle) > 0.1
    assert scene["cuff"].hinge_angle is None
    assert scene["fore"].pose.position[2] == pytest.approx(320 * 0.3 / 60, rel=0.03)

    tracker.remove_target("fore")
    assert list(tracker.targets.values()) == ["upper"]
    truth = simulation.truth(20)
    elbow = truth.outlines["upper"][1:3].mean(axis=0)
    tracker.add_target(outline=truth.outlines["fore"], name="fore", parent="upper", hinge=elbow)
    for index in range(20, 30):
        scene = tracker.update(simulation.render(index), index / 30)
    assert scene["fore"].center == pytest.approx(simulation.truth(29).placements["fore"][:2], abs=2)


def test_a_part_linked_during_a_jerk_gets_its_true_offset():
    simulation, tracker = (
        disc_scene(path=lambda t: Placement(79.5 + 6 * (t > 0.15), 89.5), shutter=0),
        Tracker("jlf"),
    )
    tracker.add_target(DISC_BOX, "disc")
    for index, (frame, stamp, _) in enumerate(simulation):
        if index == 5:
            tracker.add_target((66, 70, 20, 40), "half", parent="disc")
        scene = tracker.update(frame, stamp)
    assert np.hypot(*np.subtract(scene["disc"].center, scene["half"].center)) == pytest.approx(
        10, abs=1
    )


def test_fixed_orders_are_transitive():
    targets = {"a": {**BOX, "behind": ["b"]}, "b": {**BOX, "behind": ["c"]}, "c": BOX}
    assert (
        Tracker("jlf", {"targets": targets}).update(disc_scene().render(0), 0).in_front("c", "a")
        > 0.99
    )


def overlapping(**settings):
    """The disc ends up half behind a card."""
    surface = textures.dead_leaves(np.random.default_rng(0), (64, 64), (200, 90, 60))
    card = Actor("card", textures.rectangle(40, 60), surface, lambda t: Placement(135, 95, depth=0))
    simulation = disc_scene(others=[card])
    marks = {
        name: {"box": box, **settings.get(name, {})}
        for name, box in simulation.truth(0).boxes.items()
    }
    return follow(simulation, "jlf", marks=marks)


def test_a_fixed_depth_order_holds_from_the_start_and_against_the_pixels():
    assert overlapping()[-1][0].in_front("card", "disc") > 0.99
    assert all(s.in_front("disc", "card") > 0.99 for s, _ in overlapping(card={"behind": ["disc"]}))
    assert all(
        s.in_front("card", "disc") > 0.99 for s, _ in overlapping(card={"in_front_of": ["disc"]})
    )


def test_a_depth_group_does_not_mask_itself():
    scene = overlapping(disc={"depth_group": "g"}, card={"depth_group": "g"})[-1][0]
    assert scene.in_front("card", "disc") == 0.5
    assert scene["disc"].occluded_by == ()


def test_a_configuration_may_name_a_part_before_its_parent():
    tracker = Tracker(
        "jlf", {"targets": {"b": {**BOX, "parent": "a"}, "a": {**BOX, "behind": ["b"]}}}
    )
    assert list(tracker.targets.values()) == ["a", "b"]


@pytest.mark.parametrize(
    ("targets", "cause"),
    [
        ({"a": {"parent": "b"}, "b": {"parent": "a"}}, "links form a cycle: a -> b -> a"),
        ({"a": {"parent": "a"}}, "cycle: a -> a"),
        ({"a": {"behind": ["b"], "in_front_of": ["b"]}, "b": {}}, "depth orders form a cycle"),
        ({"a": {"parent": "elbow"}}, "target 'a': parent 'elbow' is not a target"),
        ({"a": {"behind": ["wall"]}}, "behind 'wall' is not a target"),
        (
            {"a": {"depth_group": "g"}, "b": {"depth_group": "g", "behind": ["a"]}},
            "in its depth group",
        ),
        ({"a": {"hinge": (1, 2)}}, "needs a parent"),
        ({"a": {}, "b": {"parent": "a", "freedom": ["angle"]}}, "moves with its parent"),
        ({"a": {"freedom": ["angel"]}}, "did you mean 'angle'"),
        ({"a": {"cues": ["textures"]}}, "did you mean 'texture'"),
    ],
)
def test_bad_descriptions_are_refused_by_name(targets, cause):
    with pytest.raises(InputError, match=cause):
        Tracker(
            "jlf", {"targets": {name: {**BOX, **settings} for name, settings in targets.items()}}
        )


@pytest.mark.parametrize(
    ("name", "simulation"), [("multi_cue", scenes.demo()), ("hinged_arm", disturbances.arm(0))]
)
def test_the_examples_track_their_scenes(name, simulation):
    tracker = Tracker(config=CONFIG / f"{name}.yaml")
    for index in range(30):
        scene = tracker.update(simulation.render(index), index / 30)
    for track in scene:
        assert track.center == pytest.approx(simulation.truth(29).placements[track.name][:2], abs=2)


def test_the_modality_in_the_docs_works(monkeypatch):
    page = (CONFIG.parent / "docs/architecture.md").read_text(encoding="utf-8")
    names = {"Modality": Modality, "Probe": Probe, "ON": ON, "np": np, "MODALITIES": MODALITIES}
    monkeypatch.setitem(MODALITIES, "bright", None)
    exec(page.split("## Adding a cue")[1].split("```python")[1].split("```")[0], names)
    mark = {"box": DISC_BOX, "cues": ["bright"], "freedom": ["position"]}
    assert errors(follow(disc_scene(), "jlf", marks={"disc": mark}), "disc").max() < 2


def test_pdaf_equals_the_textbook_update():
    rng, h = np.random.default_rng(0), np.eye(2, 4)
    root = rng.normal(0, 1, (4, 4))
    prior, noise = Gaussian(rng.normal(0, 1, 4), root @ root.T), np.array([0.5, 2.0])
    points, beta = rng.normal(0, 2, (3, 2)), np.array([0.1, 0.2, 0.3, 0.4])
    updates = [kalman.update(prior, point, noise) for point in points]
    mean, covariance = pdaf.blend([prior, *(belief for belief, _ in updates)], beta)

    s = h @ prior.covariance @ h.T + np.diag(noise)
    gain, nu = prior.covariance @ h.T @ np.linalg.inv(s), points - h @ prior.mean
    combined = beta[1:] @ nu
    spread = gain @ (nu.T * beta[1:] @ nu - np.outer(combined, combined)) @ gain.T
    assert_allclose(mean, prior.mean + gain @ combined)
    assert_allclose(covariance, prior.covariance - (1 - beta[0]) * gain @ s @ gain.T + spread)
    assert_allclose([density for _, density in updates], multivariate_normal.logpdf(nu, cov=s))


@pytest.mark.parametrize("seed", range(5))
def test_jpdaf_equals_every_joint_event_tried(seed):
    rng = np.random.default_rng(seed)
    features = [rng.choice(4, rng.integers(4), replace=False).tolist() for _ in range(4)]
    odds = [rng.random(len(own) + 1) for own in features]
    expected = [np.zeros(len(own)) for own in odds]
    for event in product(*(range(len(own)) for own in odds)):
        taken = [features[t][k - 1] for t, k in enumerate(event) if k]
        for t, k in enumerate(event):
            expected[t][k] += np.prod([odds[u][j] for u, j in enumerate(event)]) * (
                len(set(taken)) == len(taken)
            )
    for found, true in zip(pdaf.associate(odds, features), expected, strict=True):
        assert_allclose(found, true / true.sum())
