"""The live view: one read-only page, served from the running program."""

import errno
import sys
import threading

from edge_runtime.outputs.base import Event, Rows, Setup
from edge_runtime.outputs.view.access import Access
from edge_runtime.outputs.view.feed import Feed
from edge_runtime.outputs.view.server import Server
from firmware_bridge.errors import RunError, UsageError

DEFAULT_PORT = 8765


class View:
    """An output that only remembers the last few seconds. Browsers fetch them in other threads."""

    def __init__(self, address: str, setup: Setup) -> None:
        self._feed = Feed(setup)
        access = Access.for_address(address)
        self._server = _listen(access, self._feed)
        self.url = access.url(self._server.port)
        threading.Thread(target=self._server.serve_forever, args=(0.1,), name="view", daemon=True).start()

    def write(self, rows: Rows) -> None:
        self._feed.add_rows(rows)

    def event(self, event: Event) -> None:
        self._feed.add_event(event)

    def close(self) -> None:
        self._feed.end()
        self._server.stop()


def open_view(address: str, setup: Setup) -> View:
    """Serve the page at `HOST:PORT`, either of which may be left out, and print where it is."""
    view = View(address, setup)
    print(f"Live view: {view.url}", file=sys.stderr, flush=True)
    return view


def _listen(access: Access, feed: Feed) -> Server:
    port = DEFAULT_PORT if access.port is None else access.port
    try:
        try:
            return Server(access, port, feed)
        except OSError as error:
            if (
                access.port is None and error.errno == errno.EADDRINUSE
            ):  # no port was asked for, so any will do
                return Server(access, 0, feed)
            raise
    except OSError as error:
        problem = f"cannot serve the live view at {access.host}:{port} ({error.strerror})"
        if error.errno in (errno.EADDRINUSE, errno.EACCES):
            raise RunError(f"{problem}: give --view another port, above 1023") from error
        raise UsageError(f"{problem}: give --view an address of this machine, or 0.0.0.0 for all") from error
