"""The one error that reaches users as a message and not as a traceback."""


class TvwsError(Exception):
    """Something the user can put right. The text names the cause and, if known, the cure."""
