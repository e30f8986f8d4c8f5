"""The warning for input that is accepted, but not taken exactly as it stands."""


class ReadWarning(UserWarning):
    """A file or a shop was read, but something in it was ignored or assumed."""
