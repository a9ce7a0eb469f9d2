"""Runs the fleet page in a thread, for a service in the same process such as the demo's."""

import asyncio
import os
import sys
import threading
import time
import webbrowser
from collections.abc import Callable, Iterator
from contextlib import AsyncExitStack, contextmanager, suppress

from stream.core.message import FORECASTS, Message
from stream.shore.web.access import sign_in_link
from stream.shore.web.server import FleetServer


@contextmanager
def embedded_server(
    site: FleetServer, linger: bool, token: str
) -> Iterator[Callable[[Message], None]]:
    """Starts the page, and yields a function that passes it a message.

    It prints the link that signs in with the operator's `token`. With `linger`, a block that ends
    without an error leaves the page up until Ctrl-C.
    """
    with asyncio.Runner() as runner:
        loop, stack = runner.get_loop(), AsyncExitStack()
        address = runner.run(stack.enter_async_context(site.serving()))

        def show(message: Message) -> None:
            if message.topic == FORECASTS:
                site.weather.take(message)
            else:
                loop.call_soon_threadsafe(site.view.take, message, time.time())

        thread = threading.Thread(target=loop.run_forever, name="fleet page", daemon=True)
        thread.start()
        try:
            print(f"The fleet page is at {address}", file=sys.stderr)
            print(f"To sign in as its operator: {sign_in_link(address, token)}", file=sys.stderr)
            _open(sign_in_link(address, token))
            yield show
            if linger:
                with suppress(KeyboardInterrupt):
                    print(f"The page stays at {address} until Ctrl-C.", file=sys.stderr)
                    threading.Event().wait()
        finally:
            loop.call_soon_threadsafe(loop.stop)
            thread.join()
            runner.run(stack.aclose())


def _open(address: str) -> None:
    """Opens a browser, but only on a desktop: a text browser would take over the terminal."""
    desktop = sys.platform == "darwin" or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()
    if desktop and sys.stderr.isatty():
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
