"""The messages of a bag, whichever way it is stored."""

import heapq
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from ...errors import InputError
from .files import ZSTD_SUFFIXES

_REPAIRS = {".bag": "rosbag reindex", ".mcap": "mcap recover"}
_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"  # no ROS 2 message starts so


class Topic(NamedTuple):
    kind: str  # such as sensor_msgs/msg/Image
    size: int


class Entry(NamedTuple):
    topic: str
    recorded_ns: int
    message: Any


class Bag:
    """`parts` are a ROS 1 file, a ROS 2 folder, or a ROS 2 recording's files."""

    def __init__(self, parts: list[Path]) -> None:
        self.path = parts[0] if len(parts) == 1 else parts[0].parent
        self._parts = [self._unpacked(part) for part in parts]
        self.is_ros1 = self._parts[0].suffix.lower() == ".bag" and parts[0].is_file()
        self.topics: dict[str, Topic] = {}
        with self._readers() as readers:
            for connection in (c for reader in readers for c in reader.connections if c.msgcount):
                earlier = self.topics.get(connection.topic, Topic("", 0)).size
                self.topics[connection.topic] = Topic(
                    connection.msgtype, earlier + connection.msgcount
                )
        # The types that we read are the same in every release, and older bags do not define them.
        types = get_typestore(Stores.ROS1_NOETIC if self.is_ros1 else Stores.ROS2_HUMBLE)
        self._decode = types.deserialize_ros1 if self.is_ros1 else types.deserialize_cdr

    def read(self, *topics: str) -> Iterator[Entry]:
        """In the order of recording. Several reads may be under way at once."""
        with self._readers() as readers, ExitStack() as stack:
            streams = [
                stack.enter_context(closing(reader.messages(wanted)))
                for reader in readers
                if (wanted := [c for c in reader.connections if c.topic in topics])
            ]
            for connection, recorded_ns, data in heapq.merge(*streams, key=lambda item: item[1]):
                if not self.is_ros1 and data[:4] == _ZSTD_MAGIC:  # only metadata.yaml would say so
                    data = _zstd().decompress(data)
                yield Entry(connection.topic, recorded_ns, self._decode(data, connection.msgtype))

    def first(self, topic: str) -> Any:
        return next(self.read(topic)).message

    def _unpacked(self, part: Path) -> Path:
        """A compressed file's temporary copy, which lasts as long as this bag."""
        if part.suffix not in ZSTD_SUFFIXES or part.is_dir():
            return part
        copy = Path(tempfile.mkdtemp(prefix="occlusion_tracking_"), part.stem)
        remove = weakref.finalize(self, shutil.rmtree, copy.parent, ignore_errors=True)
        try:
            with _zstd().open(part, "rb") as packed, open(copy, "wb") as plain:
                shutil.copyfileobj(packed, plain)
        except OSError as error:
            remove()
            raise InputError(
                f"cannot unpack {part} into {tempfile.gettempdir()} ({error.strerror}); "
                "TMPDIR chooses another folder"
            ) from None
        except Exception as error:  # each library has its own for damage
            remove()
            raise InputError(f"{part} cannot be read as a bag ({error})") from None
        return copy

    @contextmanager
    def _readers(self) -> Iterator[list[Any]]:
        reader: Any = rosbag1.Reader if self.is_ros1 else rosbag2.Reader
        try:
            with ExitStack() as stack:
                yield [stack.enter_context(reader(part)) for part in self._parts]
        except Exception as error:  # damage surfaces from SQLite, three codecs and struct
            reason = str(error).partition("\n")[0].rstrip(".") or type(error).__name__
            repair = _REPAIRS.get(self._parts[0].suffix.lower())
            hint = f"; if its recorder was cut off, try `{repair}`" if repair else ""
            raise InputError(f"{self.path} cannot be read as a bag ({reason}){hint}") from None


@cache
def _zstd() -> Any:
    """The library that came with rosbags, which depends on its version and on Python's."""
    for name in ("compression.zstd", "backports.zstd"):
        with suppress(ImportError):
            return import_module(name)
    return import_module("zstandard")
