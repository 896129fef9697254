"""Errors whose message is meant for the user, as it stands."""


class HeliographError(Exception):
    """Something failed, and the message says what and how to mend it."""


class UsageError(HeliographError):
    """The call or the project file is wrong."""


class UnreadableFile(HeliographError):
    """A station file is refused whole."""
