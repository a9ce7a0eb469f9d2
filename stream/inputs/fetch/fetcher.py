"""Finds a provider's newest complete cycle, and downloads the fields that planning needs."""

import logging
import tempfile
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

from stream.inputs.fetch.archive import CycleArchive
from stream.inputs.fetch.client import BadAnswer, DownloadFailed, MirrorClient, NotPublished
from stream.inputs.fetch.providers import Product, Provider
from stream.inputs.forecasts import grib
from twin.errors import InputError
from twin.units import HOUR_S

log = logging.getLogger(__name__)

CYCLE_EVERY = timedelta(hours=6)
MAX_BAD_CYCLES = 2
CYCLES_SEARCHED = 12  # three days, which is about as long as the providers keep them


class Fetcher:
    """Downloads a provider's cycles into `archive`, as far ahead as `hours` if given."""

    def __init__(self, provider: Provider, archive: CycleArchive, hours: int | None = None) -> None:
        self.provider, self.archive, self._hours = provider, archive, hours
        self.client = MirrorClient(provider)

    def steps_h(self, cycle: datetime) -> list[int]:
        """The leads, in hours, of the steps to download for this cycle."""
        return self.provider.steps_h(cycle, self._hours)

    def newest(self, now: datetime) -> list[datetime]:
        """Makes sure that the archive has the newest complete cycle issued up to `now`.

        Returns that cycle, after the newest longer one if it is one of the provider's short ones.
        Raises `DownloadFailed` if there is none, or if no mirror answers.
        """
        found: list[datetime] = []
        bad_cycles = 0
        longest = max(len(self.steps_h(now.replace(hour=hour))) for hour in self.provider.length_h)
        for cycle in _cycles_back_from(now):
            count = len(self.steps_h(cycle))
            if found and count < longest:
                continue
            try:
                self.download(cycle)
            except NotPublished as error:
                log.debug("%s", error)
                continue
            except BadAnswer:  # some servers give an error page for what they don't have yet
                if (bad_cycles := bad_cycles + 1) > MAX_BAD_CYCLES:
                    raise
                continue
            found.insert(0, cycle)
            if count == longest:
                break
        if not found:
            raise DownloadFailed(
                f"{', '.join(self.provider.mirrors)}: no complete cycle of the three days up to "
                f"{now:%Y-%m-%dT%H:%MZ}. If the provider has moved its files, give --path"
            )
        return found

    def download(self, cycle: datetime) -> None:
        """Fetches the steps that the archive lacks. Raises `NotPublished` or `DownloadFailed`."""
        if cycle.hour not in self.provider.length_h or cycle.timestamp() % HOUR_S:
            raise InputError("cycles are issued at 00, 06, 12 and 18 UTC")
        steps_h, products = self.steps_h(cycle), self.provider.products.values()
        if self.archive.has(cycle, steps_h):
            return
        for product in products:  # the last step is published last
            path = product.path.format(cycle=cycle, step=steps_h[-1])
            self.client.from_any_mirror(path, self.client.index, wait=False)
        name, before = f"{self.provider.name} {cycle:%Y-%m-%dT%HZ}", self.client.bytes_read
        for number, step_h in enumerate(steps_h, 1):
            if self.archive.step_file(cycle, step_h).exists():
                continue
            try:
                parts = [self._fields(product, cycle, step_h) for product in products]
            except NotPublished:
                log.warning("%s: step %d h is late, and the cycle waits for it", name, step_h)
                raise
            self.archive.add_step(cycle, step_h, b"".join(parts))
            size_mb = (self.client.bytes_read - before) / 1e6
            log.info("%s: step %d of %d, %.1f MB so far", name, number, len(steps_h), size_mb)
        self.archive.finish(cycle)

    def _fields(self, product: Product, cycle: datetime, step_h: int) -> bytes:
        path = product.path.format(cycle=cycle, step=step_h)
        return self.client.from_any_mirror(path, partial(self._read, product, cycle, step_h))

    def _read(self, product: Product, cycle: datetime, step_h: int, url: str) -> bytes:
        """The index and the ranges come from one mirror, since offsets may differ between them."""
        index = self.client.index(url)
        if missing := [name for name in product.fields if name not in index]:
            raise ValueError(f"its index lacks {', '.join(missing)}")
        names = [name for name in product.fields_at(step_h) if name in index]
        data = self.client.ranges(url, [index[name] for name in names])
        _check(data, cycle, step_h, len(names))
        return data


def _cycles_back_from(now: datetime) -> Iterator[datetime]:
    now = now.astimezone(UTC)
    newest = now.replace(hour=now.hour - now.hour % 6, minute=0, second=0, microsecond=0)
    return (newest - back * CYCLE_EVERY for back in range(CYCLES_SEARCHED))


def _check(data: bytes, cycle: datetime, step_h: int, count: int) -> None:
    """Raises `ValueError` unless `data` holds `count` usable fields of this cycle and step."""
    with tempfile.NamedTemporaryFile(prefix="shiptwin-") as file:
        file.write(data)
        file.flush()
        try:
            slabs = grib.read_grib(Path(file.name), Path(file.name)).slabs
        except grib.FAULTS as error:
            raise ValueError(f"it is damaged ({error})") from None
    times = (cycle.timestamp(), cycle.timestamp() + step_h * HOUR_S)
    right = {slab.parameter.quantity for slab in slabs if (slab.issued_s, slab.valid_s) == times}
    if len(right) < count:
        raise ValueError("it does not hold the fields and the time that its index and name say")
