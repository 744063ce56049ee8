"""Errors that the command line prints as one line."""


class UserError(Exception):
    """Bad input. The message is one line that says what to change."""


class UsageError(UserError):
    """A command line that cannot be parsed."""
