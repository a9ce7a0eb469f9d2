"""Writes to InfluxDB until each point is either stored or refused for a fault of its own."""

import asyncio
import logging
import time
from collections.abc import Sequence

import aiohttp
from influxdb_client.client.influxdb_client_async import InfluxDBClientAsync
from influxdb_client.rest import ApiException

from stream.shore.sink.influx import InfluxSettings

log = logging.getLogger(__name__)

BATCH_LINES = 5000  # the size that InfluxDB's documentation recommends
TIMEOUT_MS = 30_000
FIRST_PAUSE_S, LONGEST_PAUSE_S = 0.25, 15.0
# Malformed, too large, and against the bucket's schema or retention.
REFUSALS = (400, 413, 422)


class InfluxWriter:
    """Writes line protocol with retries, and finds the lines that the server refuses."""

    def __init__(self, influx: InfluxSettings) -> None:
        self.last_error: str | None = None  # why the last write failed
        self._influx = influx
        self._client = InfluxDBClientAsync(
            influx.url.rstrip("/"),
            influx.token,
            influx.org,
            timeout=TIMEOUT_MS,
            ssl_ca_cert=influx.ca_file,
        )

    async def close(self) -> None:
        """Closes the HTTP connection to InfluxDB."""
        await self._client.close()

    async def write(self, lines: Sequence[str]) -> dict[int, str]:
        """Stores the lines, and returns the reason for each refused one by its index."""
        refused: dict[int, str] = {}
        for first in range(0, len(lines), BATCH_LINES):
            span = range(first, min(first + BATCH_LINES, len(lines)))
            if reason := await self._send(lines[span.start : span.stop]):
                await self.probe()
                refused |= await self._bisect(lines, span)
                log.warning("InfluxDB refused a batch: %s", reason)
        return refused

    async def probe(self) -> None:
        """Waits until a valid test point is stored, which shows that the server works."""
        await self._send([f"sink probe=1 {time.time_ns()}"], refusals=())

    async def _bisect(self, lines: Sequence[str], span: range) -> dict[int, str]:
        """Finds the refused lines by halving the batch, since the server names only the first."""
        reason = await self._send(lines[span.start : span.stop])
        if reason is None or len(span) == 1:
            return {span.start: reason} if reason else {}
        half = len(span) // 2
        return await self._bisect(lines, span[:half]) | await self._bisect(lines, span[half:])

    async def _send(self, lines: Sequence[str], refusals: Sequence[int] = REFUSALS) -> str | None:
        """Retries until the lines are stored. Returns the server's reason if it refuses them."""
        pause_s = FIRST_PAUSE_S
        while True:
            try:
                if await self._client.write_api().write(self._influx.bucket, record=list(lines)):
                    if self.last_error:
                        log.info("InfluxDB is taking points again")
                    self.last_error = None
                    return None
                self.last_error = "something other than InfluxDB answered"
            except ApiException as error:
                text = (
                    error.body.decode(errors="replace") if type(error.body) is bytes else error.body
                )
                answer = f"HTTP {error.status} {str(text or error.reason).strip()[:500]}"
                if error.status in refusals:
                    return answer
                self.last_error = answer
                if str(error.retry_after).isdecimal():
                    pause_s = min(max(pause_s, int(str(error.retry_after))), 4 * LONGEST_PAUSE_S)
            except (aiohttp.ClientError, OSError) as error:
                self.last_error = str(error) or "no answer"
            log.warning(
                "can't write to %s, and will try again: %s", self._influx.url, self.last_error
            )
            await asyncio.sleep(pause_s)
            pause_s = min(2 * pause_s, LONGEST_PAUSE_S)
