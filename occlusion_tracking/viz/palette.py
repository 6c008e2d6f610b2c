"""A target has one colour and one label, wherever it is drawn."""

from ..scene import Track

# BGR, from Okabe and Ito's palette for colour-blind readers, then three of Tol's light colours.
_COLOURS = (
    *((66, 228, 240), (233, 180, 86), (167, 121, 204), (115, 158, 0), (0, 159, 230)),
    *((255, 221, 153), (102, 136, 238), (51, 204, 187)),
)


def colour(target: int) -> tuple[int, int, int]:
    return _COLOURS[(target - 1) % len(_COLOURS)]


def css_colour(target: int) -> str:
    return "#{2:02x}{1:02x}{0:02x}".format(*colour(target))


def label(track: Track) -> str:
    """Its name, or just its number if it has no other."""
    return str(track.id) if track.name == f"target_{track.id}" else track.name
