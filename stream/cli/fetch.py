"""`shiptwin fetch`."""

import asyncio
import hashlib
import logging
import signal
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

from filelock import FileLock, Timeout
from prometheus_client import CollectorRegistry, Gauge
from typer import Context, Option

from stream.bus.connection import Bus
from stream.bus.publish import publish
from stream.cli.options.arguments import address, moment
from stream.cli.options.connection import with_bus
from stream.cli.options.selection import with_selection
from stream.core.tiles import cycle_messages
from stream.inputs.fetch.archive import CycleArchive
from stream.inputs.fetch.fetcher import Fetcher
from stream.inputs.fetch.providers import provider_named
from stream.inputs.forecasts.selection import Selection
from stream.inputs.forecasts.survey import ForecastFileError, survey
from stream.output.logs import start_logging
from stream.worker.probes import serve_probes
from twin.cache import cache_folder
from twin.errors import InputError
from twin.units import HOUR_S

log = logging.getLogger(__name__)


@with_bus
@with_selection
def command(
    context: Context,
    source: Annotated[str, Option(help="gfs or ecmwf.")],
    bus: Bus,
    selection: Selection,
    base_url: Annotated[
        list[str] | None, Option(help="In place of the provider's. Repeat it for mirrors.")
    ] = None,
    path: Annotated[
        list[str] | None, Option(metavar="PRODUCT=TEMPLATE", help="Where its files have moved to.")
    ] = None,
    cycle: Annotated[str | None, Option(metavar="TIME", help="Fetch this cycle, and exit.")] = None,
    hours: Annotated[int | None, Option(min=0, help="How far ahead. Default: all.")] = None,
    to: Annotated[
        Path | None, Option(help="Keep the files here, and publish only if --broker is given.")
    ] = None,
    keep: Annotated[int, Option(min=1, help="How many cycles stay on the disk.")] = 2,
    every_s: Annotated[float, Option(min=1, help="How often to look for a new cycle.")] = 300,
    http: Annotated[
        str | None, Option(help="HOST:PORT for /healthz, /readyz and /metrics.")
    ] = None,
    once: Annotated[bool, Option("--once", help="Fetch the newest cycle, and exit.")] = False,
) -> None:
    """Download forecast cycles from NOAA or ECMWF, to a folder or onto the bus."""
    provider = provider_named(source).configured(base_url, path)
    wanted = moment(cycle) if cycle else None
    folder = to or cache_folder() / "forecasts"
    origin = context.get_parameter_source("broker")
    publishing = to is None or (origin is not None and origin.name != "DEFAULT")
    start_logging()
    log.info("%s", provider.credit)
    fetcher = Fetcher(provider, CycleArchive(folder, provider.name), hours)
    job = _FetchJob(fetcher, bus if publishing else None, selection, keep)
    try:
        lock = FileLock(folder / f".{provider.name}.lock").acquire(timeout=0)
    except Timeout:
        raise InputError(f"another `shiptwin fetch` of {source} is using {folder}") from None
    with lock:
        if once or wanted:
            print(*job.run(wanted), sep="\n")
            return
        if http:
            _serve_health(job, *address(http))
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with suppress(KeyboardInterrupt):
            job.follow(every_s)


class _FetchJob:
    """Downloads, publishes and prunes, and knows how old the newest delivered cycle is."""

    def __init__(self, fetcher: Fetcher, bus: Bus | None, selection: Selection, keep: int) -> None:
        self._fetcher, self._bus, self._selection, self._keep = fetcher, bus, selection, keep
        self._newest: datetime | None = None
        self._failure = ""

    def age_s(self) -> float:
        """The time since the issue of the newest cycle delivered. NaN before the first."""
        return time.time() - self._newest.timestamp() if self._newest else float("nan")

    def not_ready(self) -> str | None:
        if self._newest is None:
            return self._failure or "fetching the first cycle"
        if self.age_s() > self._fetcher.provider.stale_after_h * HOUR_S:
            return f"the newest forecast is {self.age_s() / HOUR_S:.0f} hours old. {self._failure}"
        return None

    def follow(self, every_s: float) -> None:
        while True:
            try:
                self.run(None)
                self._failure = ""
            except (InputError, OSError) as error:
                self._failure = str(error)
                log.warning("%s. Trying again in %g s", error, every_s)
            if self._newest and (stale := self.not_ready()):
                log.error("%s", stale)
            time.sleep(every_s)

    def run(self, wanted: datetime | None) -> list[Path]:
        """Delivers the `wanted` cycle, or else the newest. Returns the cycles' folders."""
        fetcher = self._fetcher
        if wanted:
            fetcher.download(wanted)
        cycles = [wanted] if wanted else fetcher.newest(datetime.now(UTC))
        if not wanted:
            fetcher.archive.prune(self._keep, spare=cycles)
        for cycle in cycles:
            if self._bus:
                self._publish(self._bus, cycle)
            self._newest = max(cycle, self._newest or cycle)
        return [fetcher.archive.home(cycle) for cycle in cycles]

    def _publish(self, bus: Bus, cycle: datetime) -> None:
        def send(path: Path) -> None:
            try:
                found = survey([path], selection=self._selection)
            except ForecastFileError:
                path.unlink()  # so that it is fetched again
                raise
            publish(bus, (message for each in found.cycles for message in cycle_messages(each)))

        target = repr((bus.broker, bus.prefix, self._selection.area)).encode()
        destination, archive = hashlib.sha256(target).hexdigest()[:12], self._fetcher.archive
        steps_h = [h for h in self._fetcher.steps_h(cycle) if self._selection.keeps(h * HOUR_S)]
        if count := sum(archive.publish_once(cycle, h, destination, send) for h in steps_h):
            log.info("published %d steps of the cycle of %s", count, f"{cycle:%Y-%m-%dT%HZ}")


def _serve_health(job: _FetchJob, host: str, port: int) -> None:
    """Answers probes from a thread of its own, for as long as the process lives."""
    registry, loop = CollectorRegistry(), asyncio.new_event_loop()
    age = Gauge(
        "shiptwin_forecast_age_seconds", "Since the newest cycle's issue", registry=registry
    )
    age.set_function(job.age_s)
    probes = serve_probes(host, port, registry, job.not_ready)
    loop.run_until_complete(probes.__aenter__())
    threading.Thread(target=lambda _: loop.run_forever(), args=(probes,), daemon=True).start()
