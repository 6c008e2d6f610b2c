"""Seeded synthetic scenes with exact truth, for the demo, the tests and the benchmarks."""

from .world import Actor, Placement, Simulation, Truth

__all__ = ["Actor", "Placement", "Simulation", "Truth"]
