"""The error that all four packages raise for bad input."""


class InputError(ValueError):
    """A file, argument or setting is wrong. The message names the cause; the command line exits 2."""
