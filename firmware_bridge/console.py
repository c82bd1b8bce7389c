"""Turns a command's outcome into one message and an exit status."""

import sys
from collections.abc import Callable

from firmware_bridge.errors import RunError, UsageError


def exit_status(program: str, work: Callable[[], object]) -> int:
    """Run `work`, so that a user's mistake never shows a traceback."""
    try:
        work()
    except KeyboardInterrupt:
        return 0
    except (UsageError, RunError, OSError) as error:
        print(f"{program}: {error}", file=sys.stderr)
        return 2 if isinstance(error, UsageError) else 1
    return 0
