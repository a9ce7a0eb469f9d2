"""Feeds the page from Kafka."""

import asyncio
import logging
from contextlib import aclosing
from functools import partial

from aiokafka.errors import KafkaError

from stream.bus.connection import Bus, Unreachable
from stream.bus.follow import EVERYTHING, follow, follow_records
from stream.core.message import FORECASTS, HEALTH, TELEMETRY
from stream.shore.live_twin import read_live_twin
from stream.shore.web.fleet_view import TOPICS, FleetView
from stream.shore.web.server import NO_BROKER, STARTING, FleetServer
from twin.errors import InputError

log = logging.getLogger(__name__)

CHECK_S, RETRY_S = 5.0, 30.0
MESSAGES_PER_YIELD = 200  # messages between turns of the event loop
LATEST_RECORDS = 200  # of each partition of telemetry and health, read at the start


async def serve_from_kafka(site: FleetServer, bus: Bus) -> None:
    """Serves the page until cancelled. It reads every partition, and so shows all ships."""
    site.not_ready, site.reports.twin_of = STARTING, partial(read_live_twin, bus)
    async with site.serving() as address:
        log.info("the fleet page is at %s", address)
        while True:
            try:
                await _wait_for_broker(site, bus)
                async with asyncio.TaskGroup() as tasks:
                    tasks.create_task(_read_ships(site, bus))
                    tasks.create_task(_read_latest(site, bus))
                    tasks.create_task(_read_forecasts(site, bus))
                    tasks.create_task(_watch_broker(site, bus))
            except* InputError as errors:
                raise errors.exceptions[0] from None
            except* (KafkaError, OSError) as errors:
                log.error("the page will read the bus again: %r", errors.exceptions[0])
            if site.not_ready != STARTING:
                site.not_ready = NO_BROKER
            await asyncio.sleep(1)


async def _wait_for_broker(site: FleetServer, bus: Bus) -> None:
    site.broker_down = not await _reachable(bus)
    await bus.wait()
    site.broker_down = False


async def _reachable(bus: Bus) -> bool:
    try:
        await bus.check()
    except Unreachable:
        return False
    return True


async def _read_latest(site: FleetServer, bus: Bus) -> None:
    """Follows the workers' health and the raw telemetry, once the ships are known."""
    while site.not_ready:
        await asyncio.sleep(0.1)
    while True:
        try:
            await _follow_latest(site, bus)
        except (KafkaError, InputError) as error:  # such as a login with no right to these topics
            log.warning("the page can't read the workers' health and the telemetry: %s", error)
        site.knows_workers = False
        await asyncio.sleep(RETRY_S)


async def _follow_latest(site: FleetServer, bus: Bus) -> None:
    async with aclosing(follow_records(bus, (HEALTH, TELEMETRY), LATEST_RECORDS)) as batches:
        async for records, caught_up in batches:
            for record in records:
                site.view.take(bus.message(record), record.timestamp / 1000)
                await asyncio.sleep(0)
            site.knows_workers = caught_up


async def _read_ships(site: FleetServer, bus: Bus) -> None:
    view = FleetView()
    async with aclosing(follow_records(bus, TOPICS, EVERYTHING)) as batches:
        async for records, caught_up in batches:
            for number, record in enumerate(records):
                view.take(bus.message(record), record.timestamp / 1000)
                if number % MESSAGES_PER_YIELD == 0:
                    await asyncio.sleep(0)
            if caught_up and site.view is not view:
                view.worker_heard_s = site.view.worker_heard_s
                site.view, site.not_ready = view, None


async def _read_forecasts(site: FleetServer, bus: Bus) -> None:
    async with aclosing(follow(bus, (FORECASTS,), EVERYTHING)) as batches:
        async for messages, _ in batches:
            for message in messages:
                await asyncio.to_thread(site.weather.take, message)


async def _watch_broker(site: FleetServer, bus: Bus) -> None:
    """Checks the broker regularly, since a consumer gives no sign of having lost it."""
    while True:
        await asyncio.sleep(CHECK_S)
        site.broker_down = not await _reachable(bus)
        if site.not_ready != STARTING:
            site.not_ready = NO_BROKER if site.broker_down else None
