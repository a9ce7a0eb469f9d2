"""Joins the gateway's parts, and stops them in an order that loses nothing."""

import asyncio
import logging
import signal
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from aiokafka.errors import KafkaError

from stream.bus.connection import Bus
from stream.gateway.display import CLOCK_OFFSET, AdviceDisplay
from stream.gateway.page import BridgePage
from stream.gateway.sources import SampleSource, SourceContext, source_named
from stream.gateway.spool import Spool
from stream.gateway.uplink import Uplink
from stream.inputs.mapping.log_map import LogMap
from twin.errors import InputError
from twin.sample import Sample

log = logging.getLogger(__name__)

LAST_SEND_S = 5


@dataclass(frozen=True)
class GatewayOptions:
    """The flags of `shiptwin gateway`."""

    ship_id: str
    sources: Sequence[str]
    log_map: LogMap
    average_s: float
    send_every_s: float
    advice: bool
    page: tuple[str, int] | None = None  # the host and port of the bridge's page
    page_password: str | None = None


async def _monitor(sources: list[SampleSource], display: AdviceDisplay) -> None:
    """Closes silent intervals, and logs each kind of fault when it is first met."""
    told: set[tuple[str, str]] = set()
    while True:
        await asyncio.sleep(1)
        display.refresh()
        for source in sources:
            source.flush_if_silent()
            skipping = (f"skipping {cause}" for cause in source.tally.skipped)
            for notice in (*source.tally.notices, *skipping):
                if (source.name, notice) not in told:
                    told.add((source.name, notice))
                    log.warning("%s: %s", source.name, notice)


async def run_gateway(bus: Bus, spool: Spool, options: GatewayOptions) -> None:
    """Runs the sources, the uplink and the bridge's page until SIGINT or SIGTERM."""
    display = AdviceDisplay(options.ship_id, spool, partial(print, flush=True))
    uplink = Uplink(bus, spool, options.send_every_s)

    def store(samples: Sequence[Sample], notes: Mapping[str, object]) -> None:
        time_s = samples[-1].time.timestamp()
        spool.add(samples, {**notes, CLOCK_OFFSET: time_s - time.time()})
        display.set_time(time_s)

    setup = SourceContext(options.ship_id, options.log_map, options.average_s, store, spool.note)
    sources = [source_named(name, setup) for name in dict.fromkeys(options.sources)]
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        with suppress(NotImplementedError):  # on Windows, Ctrl-C cancels this task instead
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
    jobs = [stop.wait(), uplink.run(), _monitor(sources, display), *(s.run() for s in sources)]
    if options.advice:
        jobs.append(display.listen(bus))
    if options.page:
        page = BridgePage(options.ship_id, display, spool, uplink, options.page_password)
        jobs.append(page.serve(*options.page))
    tasks = [asyncio.create_task(job) for job in jobs]
    log.info("the gateway is running, with %d samples in its spool", len(spool))
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        for task in done:
            task.result()
    finally:
        for task in tasks:
            task.cancel()
        for source in sources:
            source.flush()
        await asyncio.wait(tasks, timeout=LAST_SEND_S)
        with suppress(KafkaError, OSError, InputError):
            await asyncio.wait_for(uplink.send_all(), LAST_SEND_S)
        await uplink.disconnect()
        for source in sources:
            for line in source.tally.skips():
                log.info("%s: skipped %s", source.name, line)
        log.info("%d samples were sent, and %d are in the spool", uplink.sent, len(spool))
