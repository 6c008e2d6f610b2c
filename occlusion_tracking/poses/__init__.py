"""From targets in the image to poses in metres."""
