"""The experiments of the SHM and DBN papers, and random meetings."""

import cv2
import numpy as np
import pytest
from support import Replay, errors, follow, outlines

from occlusion_tracking import InputError, State, Tracker
from occlusion_tracking.config import TargetConfig
from occlusion_tracking.methods.dbn import likelihood
from occlusion_tracking.methods.dbn.views import transition_matrix
from occlusion_tracking.simulation import crossings
from occlusion_tracking.simulation.scoring import CrossingScore

TEMPLATE = {"shm.measurement": "template"}
INDEPENDENT = {**TEMPLATE, "shm.joint": False}
MEASUREMENTS = {
    "shm": ("shm", {}),
    "dbn": ("dbn", {}),
    "jlf": ("jlf", {}),
    "shm template": ("shm", TEMPLATE),
    "dbn image": ("dbn", {"dbn.template": "image"}),
    "jlf texture": ("jlf", {"jlf.cues": ["texture"]}),
}


def order_probabilities(run):
    return np.array(
        [s.in_front(*pair) for s, t in run for pair, share in t.overlap.items() if share > 0.2]
    )


def test_three_shapes_through_a_total_occlusion():
    simulation = Replay(crossings.three_shapes())
    run = follow(simulation, "shm", TEMPLATE, outlines(simulation))
    covered = [s["circle"] for s, t in run if t.visibility["circle"] < 0.01]
    assert covered
    assert all(track.state is State.HIDDEN and track.occluded_by for track in covered)
    assert max(errors(run, name).max() for name in ("rectangle", "diamond", "circle")) < 4
    scene, truth = run[-1]
    for name in ("rectangle", "diamond"):
        assert scene[name].angle == pytest.approx(truth.placements[name].angle, abs=0.05)
        assert scene[name].box[2:] == pytest.approx(truth.boxes[name][2:], rel=0.05)
    assert errors(follow(simulation, "shm", INDEPENDENT, outlines(simulation)), "circle")[-1] > 50


def test_two_look_alikes_cross_twelve_times_as_they_change():
    simulation = Replay(crossings.two_hands())
    run = follow(simulation, "shm", TEMPLATE, outlines(simulation))
    overlapping = np.array([bool(t.overlap) for _, t in run])
    assert np.count_nonzero(np.diff(overlapping.astype(int)) == 1) == 12
    assert max(errors(run, name).max() for name in ("left", "right")) < 4
    assert np.mean(order_probabilities(run) > 0.95) > 0.97
    apart = [s.in_front("left", "right") for s, t in run if abs(t.placements["left"].x - 160) > 84]
    assert apart == pytest.approx([0.5] * len(apart), abs=0.02)
    baseline = follow(simulation, "shm", INDEPENDENT, outlines(simulation))
    assert max(errors(baseline, name).max() for name in ("left", "right")) > 50


def test_four_shanks_inherit_their_owners_order():
    simulation = crossings.two_walkers()
    marks = outlines(simulation)
    for name in marks:
        marks[name]["owner"] = name[:-2] if "_" in name else ""
    run = follow(simulation, "shm", TEMPLATE, marks)
    assert max(errors(run, name).max() for name in marks) < 4
    scene = run[40][0]
    assert scene.in_front("woman", "man") > 0.99
    assert all(scene.in_front(f"woman_{a}", f"man_{b}") > 0.99 for a in "01" for b in "01")


@pytest.mark.parametrize(
    "settings",
    [
        {"warp": "homography", "particles": 4000},
        {"template": "wavelet"},
        {"sampling": "joint", "particles": 4000},
    ],
)
def test_two_heads_cross_while_turning_through_three_views(settings, tmp_path):
    simulation, views = crossings.turning_heads()
    marks = {name: {"box": box, "views": []} for name, box in simulation.truth(0).boxes.items()}
    for name, pictures in views.items():
        for index, picture in enumerate(pictures):
            marks[name]["views"].append(tmp_path / f"{name}{index}.png")
            cv2.imwrite(str(marks[name]["views"][-1]), picture)
    run = follow(simulation, "dbn", {"dbn": settings}, marks)
    assert max(errors(run, name).max() for name in "ab") < 7
    assert np.mean(order_probabilities(run) > 0.9) > 0.95
    right = [
        s[n].view == crossings.view_at(n, s.stamp)
        for s, t in run
        for n in "ab"
        if t.visibility[n] > 0.5
    ]
    assert np.mean(right) > 0.97
    assert {s["a"].view for s, _ in run} == {0, 1, 2}
    assert run[0][0].in_front("a", "b") == 0.5


@pytest.fixture(scope="module")
def meetings():
    return [Replay(crossings.meeting(seed)) for seed in range(200, 212)]


@pytest.mark.parametrize("name", MEASUREMENTS)
def test_random_meetings(meetings, name):
    score = CrossingScore()
    for simulation in meetings:
        score.add(follow(simulation, *MEASUREMENTS[name]), simulation.frames // 2)
    assert np.mean(score.identities) >= 0.95
    assert np.mean(score.orders) >= 0.95


@pytest.mark.parametrize("seed", range(4))
def test_a_dbn_template_takes_no_pixels_from_its_twin(seed):
    """The particles' random draws decide which frames call for a wider search."""
    simulation, score = crossings.meeting(209, passes=1), CrossingScore()
    score.add(follow(simulation, "dbn", {"dbn.template": "image", "seed": seed}), simulation.frames)
    assert all(score.identities)


def test_three_views_default_to_eq_8():
    table = transition_matrix(TargetConfig(box=(0, 0, 9, 9), views=("l", "f", "r")))
    assert table == pytest.approx(np.array([[0.8, 0.15, 0.05], [0.1, 0.8, 0.1], [0.05, 0.15, 0.8]]))


def test_eq_4_takes_over_from_eq_3_at_full_occlusion():
    # Two particles. The back target's hidden points would fit badly in both.
    evidence, visible, unmasked = [[1, 1], [0.5, 0]], [[1, 1], [0.5, 0]], [[1, 1], [0, -1]]
    partly, fully = likelihood.of_all(np.array([evidence, visible, unmasked, unmasked]), np.ones(2))
    assert partly == 0
    assert fully == pytest.approx(-2 * likelihood.SHARPNESS)


@pytest.mark.parametrize(
    ("method", "settings", "cause"),
    [
        ("shm", {"owner": "nobody"}, "'nobody' is not a target"),
        ("shm", {"views": ["a.png"]}, "does not use 'views'"),
        ("dbn", {"views": ["missing.png"]}, "cannot read missing.png"),
        ("dbn", {"views": "a.png"}, "must be a list"),
        ("dbn", {"views": ["a", "b"], "view_transitions": [1, 0, 0]}, "take 4 numbers"),
        ("dbn", {"views": ["a", "b"], "view_transitions": [[1, 1], [0, 1]]}, "add up to 1"),
    ],
)
def test_bad_parts_and_views_are_refused(method, settings, cause):
    tracker = Tracker(method)
    with pytest.raises(InputError, match=cause):
        tracker.add_target((0, 0, 20, 20), **settings)
    assert not tracker.targets
