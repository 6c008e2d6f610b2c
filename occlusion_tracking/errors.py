"""The one error that bad input raises."""


class InputError(ValueError):
    """A box, frame, file or parameter cannot be used. The message names the cause."""
