"""Feeds the page from Kafka."""

import asyncio
import logging
from collections import Counter
from collections.abc import AsyncGenerator, Mapping
from contextlib import aclosing

from aiokafka.errors import KafkaError

from stream.bus.connection import Bus, Unreachable
from stream.bus.follow import EVERYTHING, follow, follow_records
from stream.core.message import ADVICE, FORECASTS, HEALTH, REJECTED, TELEMETRY, TWIN
from stream.shore.web.fleet_view import TOPICS, FleetView
from stream.shore.web.server import NO_BROKER, STARTING, FleetServer
from twin.errors import InputError

log = logging.getLogger(__name__)

CHECK_S, RETRY_S = 5.0, 30.0
# Of each partition of advice and twin states, shown first: over an hour of 200 ships.
NEWEST_RECORDS = 1500
MESSAGES_PER_YIELD = 50  # messages between turns of the event loop
LATEST_RECORDS = 200  # of each partition of health, rejections and telemetry, read at the start


async def serve_from_kafka(site: FleetServer, bus: Bus) -> None:
    """Serves the page until cancelled. It reads every partition, and so shows all ships."""
    site.not_ready = STARTING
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
    """Follows the workers' health, the rejections and the telemetry, once the ships are known."""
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
    async with aclosing(
        follow_records(bus, (HEALTH, TELEMETRY, REJECTED), LATEST_RECORDS)
    ) as batches:
        async for records, caught_up in batches:
            for record in records:
                site.view.take(bus.message(record), record.timestamp / 1000)
                await asyncio.sleep(0)
            site.knows_workers = caught_up


async def _read_ships(site: FleetServer, bus: Bus) -> None:
    """Shows the newest messages as soon as it has them, and the whole history once that is read."""
    newest = dict.fromkeys(TOPICS, EVERYTHING) | dict.fromkeys((ADVICE, TWIN), NEWEST_RECORDS)
    async with aclosing(_views(bus, newest)) as quick, aclosing(_views(bus, EVERYTHING)) as whole:
        view, cut_short = await anext(quick)
        _show(site, view, reading_history=cut_short)
        if not cut_short:
            await _keep_up(quick)
        keeping_up = asyncio.create_task(_keep_up(quick))
        try:
            view, _ = await anext(whole)
        finally:
            keeping_up.cancel()
            await asyncio.wait([keeping_up])
        _show(site, view, reading_history=False)
        await _keep_up(whole)


async def _views(
    bus: Bus, history: int | Mapping[str, int]
) -> AsyncGenerator[tuple[FleetView, bool], None]:
    """Yields one view each time it is up to date, and whether a partition held a long history."""
    view, counts = FleetView(), Counter[tuple[str, int]]()
    async with aclosing(follow_records(bus, TOPICS, history)) as batches:
        async for records, caught_up in batches:
            for number, record in enumerate(records):
                view.take(bus.message(record), record.timestamp / 1000)
                counts[record.topic, record.partition] += 1
                if number % MESSAGES_PER_YIELD == 0:
                    await asyncio.sleep(0)
            if caught_up:
                yield view, max(counts.values(), default=0) >= NEWEST_RECORDS


async def _keep_up(views: AsyncGenerator[tuple[FleetView, bool], None]) -> None:
    async for _ in views:
        pass


def _show(site: FleetServer, view: FleetView, reading_history: bool) -> None:
    view.inherit(site.view)
    site.view, site.not_ready, site.reading_history = view, None, reading_history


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
