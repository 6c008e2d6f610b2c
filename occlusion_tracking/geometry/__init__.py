"""Shapes, warps, the camera model and 3-D pose."""
