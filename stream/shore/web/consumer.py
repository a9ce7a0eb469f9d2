"""Feeds the page from Kafka."""

import asyncio
import logging
from contextlib import aclosing

from aiokafka.errors import KafkaError

from stream.bus.connection import Bus, Unreachable
from stream.bus.follow import EVERYTHING, follow, follow_records
from stream.core.message import FORECASTS
from stream.shore.web.fleet_view import TOPICS, FleetView
from stream.shore.web.server import STARTING, FleetServer
from twin.errors import InputError

log = logging.getLogger(__name__)

CHECK_S = 5.0
MESSAGES_PER_YIELD = 200  # messages between turns of the event loop
NO_BROKER = "No connection to Kafka"


async def serve_from_kafka(site: FleetServer, bus: Bus) -> None:
    """Serves the page until cancelled. It reads every partition, and so shows all ships."""
    site.not_ready = STARTING
    async with site.serving() as address:
        log.info("the fleet page is at %s", address)
        while True:
            try:
                await bus.wait()
                async with asyncio.TaskGroup() as tasks:
                    tasks.create_task(_read_ships(site, bus))
                    tasks.create_task(_read_forecasts(site, bus))
                    tasks.create_task(_watch_broker(site, bus))
            except* InputError as errors:
                raise errors.exceptions[0] from None
            except* (KafkaError, OSError) as errors:
                log.error("the page will read the bus again: %r", errors.exceptions[0])
            if site.not_ready != STARTING:
                site.not_ready = NO_BROKER
            await asyncio.sleep(1)


async def _read_ships(site: FleetServer, bus: Bus) -> None:
    view = FleetView()
    async with aclosing(follow_records(bus, TOPICS, EVERYTHING)) as batches:
        async for records, caught_up in batches:
            for number, record in enumerate(records):
                view.take(bus.message(record), record.timestamp / 1000)
                if number % MESSAGES_PER_YIELD == 0:
                    await asyncio.sleep(0)
            if caught_up and site.view is not view:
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
        last_error = None
        try:
            await bus.check()
        except Unreachable:
            last_error = NO_BROKER
        if site.not_ready != STARTING:
            site.not_ready = last_error
