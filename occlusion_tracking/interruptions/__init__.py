"""What the tracker does while a camera starts, and after a break in its stream of frames."""
