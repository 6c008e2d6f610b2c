"""The parameter reference comes from the schema. Run this file to rewrite it."""

import re
from pathlib import Path

import numpy as np
import pytest
import yaml

from occlusion_tracking import Config, Tracker
from occlusion_tracking.cues import modalities
from occlusion_tracking.simulation import textures

ROOT = Path(__file__).parent.parent
PAGE = ROOT / "docs/parameters.md"


def table(config):
    rows = ["| Name | Default | Values | Meaning |", "|---|---|---|---|"]
    for name, _, field in config.settings():
        limits, default = field.metadata["limits"], field.default
        values = (
            "{:.10g} to {:.10g}".format(*limits) if limits else ", ".join(field.metadata["choices"])
        )
        if default and isinstance(default, tuple):
            default = f"[{', '.join(default)}]"
        shown = "" if default in (None, "", ()) else f"`{str(default).lower()}`"
        rows.append(f"| `{name}` | {shown} | {values} | {field.metadata['description']} |")
    return "\n".join(rows)


def page():
    from occlusion_tracking.ros.player_node import PlayerConfig
    from occlusion_tracking.ros.steering import ServoConfig

    tracker = table(Config.from_dict({"targets.NAME.box": [0, 0, 9, 9]}))
    introduction = PAGE.read_text().split("## Tracker")[0]
    tables = {"Tracker": tracker, "Player": table(PlayerConfig()), "Servo": table(ServoConfig())}
    return introduction + "\n".join(f"## {name}\n\n{rows}\n" for name, rows in tables.items())


def test_the_reference_is_current():
    pytest.importorskip("rclpy")
    assert PAGE.read_text() == page()


@pytest.mark.parametrize(
    "path", [ROOT / "README.md", *ROOT.glob("docs/*.md")], ids=lambda p: p.name
)
def test_links_and_named_files_exist(path):
    text = path.read_text(encoding="utf-8")
    for link in re.findall(r"\]\(([\w./-]+)", text):
        assert (path.parent / link).exists(), link
    for name in re.findall(r"`([\w/]+/\w+\.(?:py|cpp|hpp|yaml|md))`", text):
        assert (ROOT / name).exists() or (ROOT / "occlusion_tracking" / name).exists(), name


def snippets(language):
    return [
        pytest.param(code, id=f"{path.name} {number}")
        for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
        for number, code in enumerate(
            re.findall(rf"```{language}\n(.*?)```", path.read_text(encoding="utf-8"), re.DOTALL)
        )
    ]


@pytest.mark.parametrize("code", snippets("python"))
def test_python_snippets_run(code):
    frame = textures.dead_leaves(np.random.default_rng(0), (640, 480))
    names = {**vars(modalities), "MODALITIES": {}, "Tracker": Tracker, "frame": frame, "stamp": 1.0}
    names |= {"boxes": [(40, 40, 30, 80)], "scores": [0.9], "earlier": 0.9}
    if "ros.table" in code:
        pytest.importorskip("rclpy")
        from std_msgs.msg import Header

        from occlusion_tracking.ros.table import encode

        names["message"] = encode(Tracker().update(frame, 0), None, Header())
    exec(code, names)


@pytest.mark.parametrize("text", snippets("yaml"))
def test_yaml_snippets_load(text, tmp_path):
    if "moveit_servo:" in text:  # another program's
        assert yaml.safe_load(text)["servo_node"]["ros__parameters"]["moveit_servo"]
        return
    (tmp_path / "c.yaml").write_text(text)
    assert Config.load(str(tmp_path / "c.yaml")) != Config()


if __name__ == "__main__":
    PAGE.write_text(page())
