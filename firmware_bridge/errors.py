"""The two ways a command can fail. Each message names the cause and the fix."""


class UsageError(ValueError):
    """A bad argument or unusable input. Commands exit with status 2."""


class RunError(RuntimeError):
    """A source or an output failed. Commands exit with status 1."""
