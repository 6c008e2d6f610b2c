"""Finds things that nobody marked."""
