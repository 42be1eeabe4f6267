"""Errors that are meant for the user, and so are printed without a traceback."""


class TunerdError(Exception):
    """Something is not in order. The message names the cause and the cure."""

    exit_status = 1


class InputError(TunerdError):
    """Bad usage, a bad file or a bad setting."""

    exit_status = 2
