"""The errors that a user is meant to read. Each is one line: thing, cause, next step."""


class LtcdsError(Exception):
    """The work failed. The command line exits with status 1."""


class InputError(LtcdsError):
    """A file, a flag or a setting is wrong. The command line exits with status 2."""
