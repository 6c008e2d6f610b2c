"""State estimation: arithmetic only, no images."""
