"""How well an image fits a target."""
