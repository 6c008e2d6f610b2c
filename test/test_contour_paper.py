"""The scenes of the contour paper's Figs. 3 and 4, on edges alone and with its 30 lines."""

import numpy as np
import pytest

from occlusion_tracking import _native
from occlusion_tracking.config import ContourConfig
from occlusion_tracking.cues.contour_hmm import MODEL
from occlusion_tracking.geometry.polygons import unit_circle
from occlusion_tracking.simulation import Actor, Placement, Simulation, textures

DEFAULTS = ContourConfig()
STEP = 2


def picture(surface, gap=None):
    """A disc of radius 40 on white, with a dark rectangle `gap` pixels from it."""
    actors = [Actor("object", textures.ellipse(40, 40), surface, lambda t: Placement(80, 80))]
    if gap:
        beside = Placement(135 + gap, 80)
        actors.append(
            Actor("clutter", textures.rectangle(30, 120), textures.plain(30), lambda t: beside)
        )
    return Simulation(textures.plain(240, (180, 160)), actors, 1, noise=1, grey=True).render(0)


def stray(image, jpm_weight, smoothness=DEFAULTS.smoothness, border_gap=MODEL["gap"]):
    """How far the Viterbi contour gets from the disc's edge, in pixels."""
    lines = np.hstack([80 + 40 * unit_circle(30), unit_circle(30)])
    profiles = _native.sample_lines(image, lines, 16, STEP, 0.6 * STEP)
    edges, position = _native.edge_likelihood(
        profiles, DEFAULTS.edge_threshold, MODEL["edge_sigma"], MODEL["edge_miss"]
    )
    transitions = _native.transitions(
        profiles, smoothness, jpm_weight, MODEL["match_scale"], MODEL["gap"], border_gap
    )
    path, _ = _native.decode(edges, transitions)
    return STEP * abs(position[np.arange(30), path] - 7).max()


@pytest.mark.parametrize(("grey", "gap"), [(150, 3), (150, 4), (190, 3), (190, 4), (190, 6)])
def test_fig_3_smoothness_alone_is_drawn_to_the_rectangle_and_jpm_is_not(grey, gap):
    image = picture(textures.plain(grey), gap)
    assert stray(image, 0) > 0.9 * gap
    assert stray(image, DEFAULTS.jpm_weight) < 1


@pytest.mark.parametrize("inner", [40, 90, 200])
@pytest.mark.parametrize("gap", [None, 4])
def test_fig_4_jpm_keeps_the_outer_edge_of_an_object_with_two_regions(inner, gap):
    surface = textures.plain(150, (100, 100))
    surface[:22] = inner  # like hair above a face: its border runs into the outline
    assert stray(picture(surface, gap), DEFAULTS.jpm_weight) < 1


def test_free_borders_in_eq_13_weaken_jpm():
    image = picture(textures.plain(190), 4)
    assert stray(image, 1, smoothness=3, border_gap=0) > 4
    assert stray(image, 1, smoothness=3) < 1
