"""Stops a long-running command cleanly on a signal."""

import asyncio
import signal
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any


def run_until_signal(work: Coroutine[Any, Any, None]) -> None:
    """Runs `work`, and cancels it on SIGTERM or SIGINT."""

    async def main() -> None:
        task = asyncio.ensure_future(work)
        for number in (signal.SIGTERM, signal.SIGINT):
            # Only the first signal counts, so that a second doesn't cut the cleaning up short.
            asyncio.get_running_loop().add_signal_handler(
                number, lambda: task.cancelling() or task.cancel()
            )
        with suppress(asyncio.CancelledError):
            await task

    asyncio.run(main())
