"""Turns input files into the messages that `send` publishes."""

import heapq
import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import chain, groupby
from operator import attrgetter
from pathlib import Path

import msgspec
from msgspec.structs import replace

from stream.core.command import Command
from stream.core.limits import MAX_MESSAGE_BYTES
from stream.core.lines import from_line
from stream.core.message import FORECASTS, SHIP_INPUTS, TELEMETRY, Message, message_for
from stream.core.reply import Reply
from stream.inputs.decoding.diagnostics import Diagnostics, file_context, quoted
from stream.inputs.decoding.text import read_lines
from stream.inputs.file_kinds import LOGS, FileKind, detect_kind
from stream.inputs.forecasts.selection import EVERYTHING, Selection
from stream.inputs.log import open_log
from stream.inputs.mapping.log_map import LogMap, read_map
from stream.inputs.message_file import read_typed
from stream.inputs.order_file import read_order
from stream.inputs.ship_file import read_ship
from stream.inputs.tables.ships import ship_key
from twin.errors import InputError
from twin.sample import Sample

# Far under Kafka's megabyte, so that one message can't delay a worker's other ships.
BATCH_BYTES = 100_000
_MAX_WAITING_BYTES = 16 << 20  # in the batches of all ships


def _batch(ship_id: str, encoded: list[bytes]) -> Message:
    return Message(TELEMETRY, ship_id, b"[%b]" % b",".join(encoded))


def batches(samples: Iterable[Sample]) -> Iterator[Message]:
    """Packs samples into telemetry messages, each a JSON array of one ship's, in their order."""
    encode = msgspec.json.Encoder().encode
    waiting: dict[str, list[bytes]] = defaultdict(list)
    sizes: dict[str, int] = {}
    for sample in samples:
        ship_id, encoded = sample.ship_id, encode(sample)
        waiting[ship_id].append(encoded)
        size = sizes[ship_id] = sizes.get(ship_id, 0) + len(encoded)
        if size > BATCH_BYTES or size * len(sizes) > _MAX_WAITING_BYTES:
            del sizes[ship_id]
            yield _batch(ship_id, waiting.pop(ship_id))
    yield from (_batch(ship_id, rest) for ship_id, rest in waiting.items())


def _recorded(path: Path, diagnostics: Diagnostics) -> Iterator[Message]:
    """The inputs among the lines that `send --print` or `replay` wrote."""
    for number, line in enumerate(read_lines(path), 1):
        try:
            message = from_line(line.encode())
        except InputError:
            diagnostics.skip("lines that can't be read", f"line {number}", bool(line.strip()))
            continue
        if not isinstance(message, Message) or message.topic not in (*SHIP_INPUTS, FORECASTS):
            diagnostics.skip("lines that are no input message", f"line {number}")
        elif len(message.value or b"") > MAX_MESSAGE_BYTES - 1024:
            diagnostics.skip("messages too large for Kafka", f"line {number}")
        else:
            yield message


def _forecasts(paths: list[Path], selection: Selection) -> Iterator[Message]:
    from stream.core.tiles import cycle_messages
    from stream.inputs.forecasts import read_forecasts

    return chain.from_iterable(map(cycle_messages, read_forecasts(paths, selection)))


class InputFiles:
    """A set of input files, all checked before the first message is given out.

    Ship files come first, and the rest in the order given. Consecutive logs are merged by time.
    Forecast files are read together, since one cycle may be spread over several.
    """

    def __init__(
        self,
        paths: Sequence[Path],
        ship_id: str | None,
        log_map: LogMap,
        arrive_by: datetime | None = None,
        route_name: str | None = None,
        selection: Selection = EVERYTHING,
    ) -> None:
        if ship_id is not None and not 0 < len(ship_id) <= 128:
            raise InputError("a ship's id has from 1 to 128 characters")
        self._diagnostics = {path: Diagnostics() for path in paths}
        self._kinds: dict[Path, FileKind] = {}
        for path, diagnostics in self._diagnostics.items():
            with file_context(path, diagnostics):
                self._kinds[path] = detect_kind(path)
        ships = [read_ship(path) for path in self._of(FileKind.SHIP)]
        self._ship_id = ship_id or log_map.ship_id or (ships[0].id if len(ships) == 1 else None)
        lists = (*log_map.channels, *map(str, self._of(FileKind.CHANNELS)))
        self._map = replace(log_map, channels=lists)
        self._arrive_by = arrive_by
        self._route_name = route_name
        self._selection = selection
        self._parts: list[Iterable[Message]] = [map(message_for, ships)]
        for are_logs, run in groupby(self._kinds, lambda path: self._kinds[path] in LOGS):
            if are_logs:
                logs = [self._log(path) for path in run]
                merged = logs[0] if len(logs) == 1 else heapq.merge(*logs, key=attrgetter("time"))
                self._parts.append(batches(merged))
            else:
                self._parts += map(self._other, run)
        self._check_one_ship()

    def _check_one_ship(self) -> None:
        """Refuses logs that name different ships, and would all be sent under one id."""
        first: dict[str, tuple[Path, str]] = {}
        for path, diagnostics in self._diagnostics.items():
            if diagnostics.renamed_ship:
                column, name = diagnostics.renamed_ship
                other_path, other = first.setdefault(column, (path, name))
                if ship_key(other) != ship_key(name):
                    raise InputError(
                        f"{other_path} is from {quoted(other)} and {path} from {quoted(name)}, "
                        f"but both would be sent as {quoted(self._ship_id)}: send them apart"
                    )

    def _of(self, kind: FileKind) -> list[Path]:
        return [path for path, own in self._kinds.items() if own is kind]

    def _log(self, path: Path) -> Iterator[Sample]:
        with file_context(path, self._diagnostics[path]) as diagnostics:
            return open_log(path, self._ship_id, self._map, diagnostics)

    def _other(self, path: Path) -> Iterable[Message]:
        kind = self._kinds[path]
        if kind is FileKind.FORECAST:
            together = self._of(kind)
            return _forecasts(together, self._selection) if path == together[0] else ()
        with file_context(path, self._diagnostics[path]) as diagnostics:
            if kind is FileKind.MAP:
                raise InputError("it is a map: give it with --map")
            if kind is FileKind.CHANNELS and not self._of(FileKind.ISO):
                raise InputError(f"it is {kind.value}: send it along with its time series")
            if kind is FileKind.MESSAGES:
                return _recorded(path, diagnostics)
            if kind is FileKind.COMMAND:
                return list(map(message_for, read_typed(path, Command, self._ship_id)))
            if kind is FileKind.REPLY:
                return list(map(message_for, read_typed(path, Reply, self._ship_id)))
            if kind not in (FileKind.ORDER, FileKind.ROUTE):
                return ()
            if kind is FileKind.ORDER:
                order = read_order(path, self._ship_id, self._arrive_by)
            else:
                from stream.inputs.routes import read_route

                route = read_route(path, self._route_name, diagnostics)
                if not self._ship_id or not self._arrive_by:
                    raise InputError("a route needs --ship ID and --arrive-by TIME")
                order = route.order(self._ship_id, self._arrive_by)
            if self._ship_id not in (None, order.ship_id):
                diagnostics.notice(
                    f"this order is for {order.ship_id!r}, and not {self._ship_id!r}"
                )
            message = message_for(order)
            if len(message.value or b"") > MAX_MESSAGE_BYTES - 1024:
                raise InputError("the order is over the 1 MB that a message may have")
            return [message]

    def messages(self) -> Iterator[Message]:
        """Yields the bus messages that the files make. It can be run through only once."""
        return chain.from_iterable(self._parts)

    def report(self) -> list[str]:
        """Lines of text on what was read and skipped, complete once `messages` has run out."""
        return [f"{path}: {line}" for path, t in self._diagnostics.items() for line in t.lines()]


def file_messages(
    path: Path,
    ship_id: str | None = None,
    map_path: Path | None = None,
    arrive_by: datetime | None = None,
) -> Iterator[Message]:
    """Yields the bus messages that one input file makes, then logs what was read and skipped."""
    inputs = InputFiles([Path(path)], ship_id, read_map(map_path), arrive_by)
    yield from inputs.messages()
    for line in inputs.report():
        logging.getLogger(__name__).warning("%s", line)
