"""`shiptwin watch`."""

import asyncio
import signal
import sys
from contextlib import suppress
from typing import Annotated

from rich.console import Console
from rich.live import Live
from typer import Option

from stream.bus.connection import Bus
from stream.bus.follow import follow
from stream.cli.options.connection import with_bus
from stream.core.message import ADVICE, ALERTS
from stream.shore.terminal import FleetMonitor


@with_bus
def command(
    bus: Bus,
    ship: Annotated[list[str] | None, Option(help="Show only this ship. Repeatable.")] = None,
    once: Annotated[bool, Option(help="Show how things stand, and exit.")] = False,
) -> None:
    """Show the fleet's advice and alerts live. Into a pipe or file, write a line for each."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        asyncio.run(_watch(bus, FleetMonitor(ship or ()), once))


async def _watch(bus: Bus, watch: FleetMonitor, once: bool) -> None:
    console = Console()
    await bus.check()
    batches = follow(bus, (ADVICE, ALERTS))
    try:
        async for messages, caught_up in batches:
            watch.take(messages)
            if caught_up:
                break
        if once or not console.is_terminal:
            _write(watch.lines())
            if once:
                return
            async for messages, _ in batches:
                _write(watch.take(messages))
        with Live(watch.table(console.height), console=console, auto_refresh=False) as live:
            async for messages, _ in batches:
                watch.take(messages)
                live.update(watch.table(console.height), refresh=True)
                await asyncio.sleep(0.25)
    finally:
        await batches.aclose()


def _write(lines: list[str]) -> None:
    sys.stdout.writelines(f"{line}\n" for line in lines)
    sys.stdout.flush()
