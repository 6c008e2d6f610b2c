"""The overlay and the report."""

import base64
from html.parser import HTMLParser

import cv2
import numpy as np
import pytest

from occlusion_tracking import Scene, State, Track
from occlusion_tracking.viz.history import MAX_KEY_FRAMES, MAX_SAMPLES, History
from occlusion_tracking.viz.overlay import annotate
from occlusion_tracking.viz.report import Report

PAPER = np.full((300, 400), 128, np.uint8)


def square(number, x, y, state=State.TRACKED, covers=(), name=None):
    contour = np.array([(x, y), (x + 100, y), (x + 100, y + 100), (x, y + 100)], float)
    seen = {State.TRACKED: 1, State.PARTIAL: 0.5}.get(state, 0)
    shape = (x, y, 100, 100), contour, (x + 50, y + 50), 0, (0, 0), np.eye(2)
    return Track(number, name or f"target_{number}", state, *shape, seen, seen, covers)


def inked(pixels):
    return np.mean(np.ptp(pixels, axis=-1) > 60)


def test_an_outline_is_dashed_just_where_it_is_hidden():
    front, back = square(1, 150, 150), square(2, 100, 100, State.PARTIAL, (1,))
    image = annotate(PAPER, Scene(0, (front, back)))
    assert inked(image[155:245, 150]) == inked(image[105:145, 200]) == 1
    assert 0.3 < inked(image[155:195, 200]) < 0.8
    hidden, lost = (annotate(PAPER, Scene(0, (square(1, 99, 99, s),))) for s in list(State)[2:])
    assert 0.3 < inked(hidden[105:195, 99]) < 0.8
    assert inked(lost[105:195, 99]) == 0


@pytest.mark.parametrize("x", [-1e9, -50, 390, 1e9])
def test_a_label_stays_in_the_image(x):
    assert inked(annotate(PAPER, Scene(0, (square(1, x, x, State.LOST),)))) > 0


class Page(HTMLParser):
    def __init__(self, scenes, title="clip"):
        super().__init__()
        report = Report(title)
        for scene in scenes:
            report.add(scene, PAPER)
        self.tags, self.texts = [], []
        self.feed(report.html())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data)


def passing(frames, hidden, names=("cup", "hand")):
    for frame in range(frames):
        state, covers = (State.HIDDEN, (2,)) if frame in hidden else (State.TRACKED, ())
        tracks = (
            square(2, 90, 90, name=names[1]),
            square(1, frame % 300, 90, state, covers, names[0]),
        )
        yield Scene(500 + frame / 10, tracks)


def test_the_report_tells_when_and_by_what_a_target_was_hidden():
    page = Page(passing(100, range(42, 45)))
    assert "cup: hidden, behind hand, 4.20 to 4.50 s" in page.texts
    assert "4.40 s, frame 44" in page.texts
    cells = [text for text in page.texts if text.strip()]
    assert cells[-14:-7] == ["hand", "0.00", "10.00", "100", "0", "0", "0"]
    assert cells[-7:] == ["cup", "0.00", "10.00", "97", "0", "3", "0"]
    sources = [a[key] for _, a in page.tags for key in ("src", "href") if key in a]
    assert len(sources) > 5
    for source in sources:
        data = base64.b64decode(source.removeprefix("data:image/jpeg;base64,"), validate=True)
        assert cv2.imdecode(np.frombuffer(data, np.uint8), 0).shape == PAPER.shape


@pytest.mark.parametrize("name", ["<script>x</script>", '"><img src=x>', "</title><b>", "&lt;é"])
def test_names_stay_plain_text_in_the_report(name):
    page, plain = Page(passing(3, [1], (name, name + "2")), name), Page(passing(3, [1]))
    assert [(t, list(a)) for t, a in page.tags] == [(t, list(a)) for t, a in plain.tags]
    assert name in page.texts


def test_a_report_may_have_one_frame_and_no_target():
    assert any("0 targets in 1 frame" in text for text in Page([Scene(0)]).texts)
    assert "cup: tracked, 0.00 to 0.03 s" in Page(passing(1, [])).texts


def test_a_long_run_is_thinned_but_keeps_a_short_occlusion():
    history = History()
    for scene in passing(5000, [3333]):
        history.add(scene, PAPER)
    assert len(history.key_frames) <= MAX_KEY_FRAMES + 1
    assert {0, 3333} <= {key.frame for key in history.key_frames}
    assert MAX_SAMPLES / 2 <= len(history.lives[1].samples) <= MAX_SAMPLES
    assert [spell.start for spell in history.lives[1].spells] == pytest.approx([0, 333.3, 333.4])
