"""Follows one target by its learnt appearance. `auto`, `shm`, `dbn` and `jlf` all build on this."""
