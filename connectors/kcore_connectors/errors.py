"""Errors whose message is written for the user, and printed without a traceback."""


class UserFacingError(Exception):
    """Names the cause, the place and, where there is one, the remedy."""

    exit_status = 1


class InputError(UserFacingError, ValueError):
    """Bad usage, configuration or input."""

    exit_status = 2


class JobError(UserFacingError, RuntimeError):
    """A failure while running."""
