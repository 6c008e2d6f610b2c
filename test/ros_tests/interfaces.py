"""Builds vision_msgs and tf2_msgs with ROS's own generators, since they have no wheels.

Run it as a script with a folder, which then holds the two packages.
"""

import functools
import os
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np

FIELDS = {
    "vision_msgs": {
        "Detection2DArray": "std_msgs/Header header; Detection2D[] detections",
        "Detection2D": "std_msgs/Header header; ObjectHypothesisWithPose[] results; "
        "BoundingBox2D bbox; string id",
        "ObjectHypothesisWithPose": "ObjectHypothesis hypothesis; "
        "geometry_msgs/PoseWithCovariance pose",
        "ObjectHypothesis": "string class_id; float64 score",
        "BoundingBox2D": "Pose2D center; float64 size_x; float64 size_y",
        "Pose2D": "Point2D position; float64 theta",
        "Point2D": "float64 x; float64 y",
    },
    "tf2_msgs": {"TFMessage": "geometry_msgs/TransformStamped[] transforms"},
}
USED = ("builtin_interfaces", "std_msgs", "geometry_msgs")
PREFIX = Path(sys.prefix)


def generate(package, folder):
    # The wheels list each plugin twice, which the `rosidl` command refuses.
    from rosidl_adapter.cli import TranslateMsgToIDL
    from rosidl_generator_c.cli import GenerateC
    from rosidl_generator_py.cli import GeneratePython
    from rosidl_generator_type_description.cli import HashTypeDescription
    from rosidl_typesupport_c.cli import GenerateCTypesupport
    from rosidl_typesupport_fastrtps_c.cli import GenerateFastRTPSCTypesupport

    (folder / "msg").mkdir(parents=True)
    for name, fields in FIELDS[package].items():
        (folder / f"msg/{name}.msg").write_text(fields.replace("; ", "\n") + "\n")
    files = [f"{folder}:msg/{name}.msg" for name in FIELDS[package]]
    shares = [str(PREFIX / "share" / used) for used in USED]
    job = package, TranslateMsgToIDL("").translate(package, files, shares, folder), shares, folder
    GenerateC("").generate(*job, HashTypeDescription("").generate_type_hashes(*job))
    GenerateFastRTPSCTypesupport("").generate(*job)
    for generator, support in ((GeneratePython, "c"), (GenerateCTypesupport, "fastrtps_c")):
        generator("", typesupport_implementations=[f"rosidl_typesupport_{support}"]).generate(*job)


def compile_module(package, folder):
    """One module holds all of it, which is far quicker than a library for each generator."""
    includes = [folder.parent, sysconfig.get_path("include"), np.get_include(), PREFIX / "include"]
    includes += (PREFIX / "include").iterdir()
    flags = ["-fPIC", "-w", "-c", *(f"-I{path}" for path in includes)]
    for compiler, suffix in (("gcc", "c"), ("g++", "cpp")):
        sources = sorted(folder.rglob(f"*.{suffix}"))
        apart = [source for source in sources if "__description" in source.name]  # names clash
        whole = folder / f"whole_{suffix}.{suffix}"
        whole.write_text(
            "".join(f'#include "{source}"\n' for source in sources if source not in apart)
        )
        subprocess.run([compiler, *flags, whole, *apart], cwd=folder, check=True)
    parts = ("generator_c", "generator_py", "typesupport_c", "typesupport_fastrtps_c")
    libraries = [f"{used}__rosidl_{part}" for used in USED for part in parts]
    libraries += ["rosidl_runtime_c", "rosidl_typesupport_fastrtps_c", "fastcdr", "rcutils"]
    libraries += ["rosidl_typesupport_fastrtps_cpp"]
    module = folder / f"{package}_s__rosidl_typesupport_c.so"
    link = ["g++", "-shared", "-o", module, *folder.glob("*.o"), f"-L{PREFIX / 'lib'}"]
    subprocess.run([*link, *(f"-l{name}" for name in libraries)], check=True)


if __name__ == "__main__":
    os.environ["AMENT_PREFIX_PATH"] = str(PREFIX)
    from rosidl_parser import parser

    # Every generator parses every file anew, which takes most of the time.
    parser.get_ast_from_idl_string = functools.cache(parser.get_ast_from_idl_string)
    for package in FIELDS:
        folder = Path(sys.argv[1]).resolve() / package
        generate(package, folder)
        compile_module(package, folder)
        (folder / "__init__.py").touch()
