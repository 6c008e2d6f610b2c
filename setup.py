import os
from glob import glob
from pathlib import Path
from xml.etree import ElementTree

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

NAME = "occlusion_tracking"
HERE = Path(__file__).resolve().parent
manifest = ElementTree.parse(HERE / "package.xml")

# Without fused multiply-add, every instruction set rounds alike.
flags = ["-std=c++17", "-O3", "-g0", "-ffp-contract=off", "-fno-math-errno", "-fvisibility=hidden"]
flags += ["-Wall", "-Wextra", "-Wno-psabi"]
if os.environ.get("OCCLUSION_TRACKING_WERROR"):
    flags.append("-Werror")
flags += os.environ.get("OCCLUSION_TRACKING_CXXFLAGS", "").split()
# `colcon build --symlink-install` runs a link to this file, in a folder without the C++.
cpp = Path("cpp_ext") if Path("cpp_ext").is_dir() else HERE / "cpp_ext"
try:
    import pybind11
    from pybind11.setup_helpers import ParallelCompile

    headers = [pybind11.get_include()]
    ParallelCompile(default=2).install()
except ImportError:  # rosdep's pybind11-dev has only the headers, on the system's path
    headers = []


class BuildNative(build_ext):
    """Compiles the bindings as one unit: each would spend most of its time on pybind11 alone."""

    def build_extension(self, ext):
        sources = ext.sources
        bindings = [source for source in sources if Path(source).parent.name == "binding"]
        unit = Path(self.build_temp, "bindings.cpp")
        text = "".join(f'#include "{Path(source).as_posix()}"\n' for source in bindings)
        if not unit.exists() or unit.read_text() != text:
            unit.parent.mkdir(parents=True, exist_ok=True)
            unit.write_text(text)
        ext.sources = [str(unit), *(source for source in sources if source not in bindings)]
        try:
            super().build_extension(ext)
        finally:
            ext.sources = sources


ROS_WHEELS = ["ros-rclpy[fastrtps]", "ros-sensor-msgs", "ros-geometry-msgs", "ros-std-srvs"]
ROS_WHEELS += ["ros-diagnostic-msgs", "ros-visualization-msgs"]

setup(
    name=NAME,
    version=manifest.findtext("version"),
    description=manifest.findtext("description"),
    long_description=(HERE / "README.md").read_text(encoding="utf-8"),
    long_description_content_type="text/markdown",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={NAME: ["py.typed", "*.pyi"], f"{NAME}.ros": ["*.xml"]},
    ext_modules=[
        Extension(
            f"{NAME}._native",
            sorted(map(str, cpp.rglob("*.cpp"))),
            depends=sorted(map(str, cpp.rglob("*.?pp"))),
            include_dirs=[".", *headers],
            language="c++",
            extra_compile_args=flags,
        )
    ],
    cmdclass={"build_ext": BuildNative},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/launch", glob("launch/*.launch.py")),
        (f"share/{NAME}/config", glob("config/*.*")),
    ],
    install_requires=[
        "numpy>=1.21",
        "opencv-python-headless>=4.5.4",
        "PyYAML>=5.4",
        "rosbags>=0.11",
        "scipy>=1.8",
        "tqdm",
    ],
    extras_require={
        "ros": ROS_WHEELS,
        "eval": ["trackeval>=1.3"],
        "test": ["pytest", "filterpy", "mcap-ros2-support", "catkin_pkg"],
        "benchmark": ["matplotlib", "pybind11>=2.12", "trackers"],
        "dev": ["pybind11>=2.12", "pytest-xdist", "setuptools"],
        "lint": ["ruff", "mypy", "import-linter>=2.18", "types-PyYAML", "types-tqdm"],
    },
    entry_points={
        "console_scripts": [
            f"occlusion-tracking = {NAME}.cli.main:main",
            f"tracker_node = {NAME}.cli.nodes:tracker_node",
            f"player_node = {NAME}.cli.nodes:player_node",
            f"monitor_node = {NAME}.cli.nodes:monitor_node",
            f"servo_node = {NAME}.cli.nodes:servo_node",
            f"sim_camera_node = {NAME}.cli.nodes:sim_camera_node",
        ]
    },
    zip_safe=False,
)
