"""`shiptwin twin`: teaches a twin from a log, or takes the live one, and reports on the ship."""

import asyncio
import heapq
import sys
from collections.abc import Iterator
from dataclasses import replace
from operator import attrgetter
from pathlib import Path
from typing import Annotated

import msgspec
from typer import Option

from stream.bus.connection import Bus
from stream.cli.options.connection import with_bus
from stream.cli.options.log_map import with_map
from stream.inputs.decoding.diagnostics import Diagnostics, file_context
from stream.inputs.forecasts import read_forecasts
from stream.inputs.log import open_log
from stream.inputs.mapping.log_map import LogMap
from stream.inputs.ship_file import read_ship
from stream.output.printable import printable
from stream.shore.live_twin import read_live_twin
from stream.shore.logged_voyages import learn_by_voyage, port_calls
from stream.shore.reports.carbon_table import carbon_csv
from stream.shore.reports.ship_report import ShipReport
from twin.errors import InputError
from twin.sample import Sample
from twin.sea.sea import Sea
from twin.twin import Twin

_DRAUGHT_RANGE = (0.2, 1.5)  # of the design draught


@with_bus
@with_map
def command(
    bus: Bus,
    log_map: LogMap,
    ship: Annotated[
        str | None, Option(metavar="FILE|ID", help="The ship file, or with --broker her id.")
    ] = None,
    log: Annotated[
        list[Path] | None, Option(metavar="FILE", help="A log to learn from. Repeatable.")
    ] = None,
    forecast: Annotated[
        list[Path] | None, Option(metavar="FILE", help="Weather for the log's time. Repeatable.")
    ] = None,
    broker: Annotated[
        str | None, Option(metavar="HOST:PORT", help="Take the live twin from the service.")
    ] = None,
    saved: Annotated[
        Path | None, Option("--twin", metavar="FILE", help="Take a twin that --save wrote.")
    ] = None,
    draught: Annotated[
        list[float] | None,
        Option(metavar="M", help="Tabulate this draught, not laden and ballast. Repeatable."),
    ] = None,
    fuel_per_t: Annotated[
        float | None, Option(min=0.01, help="The price of fuel, for what fouling costs.")
    ] = None,
    cleaning_cost: Annotated[
        float | None, Option(min=0.01, help="The price of a cleaning, for its payback.")
    ] = None,
    save: Annotated[
        Path | None, Option(metavar="FILE", help="Write the twin, for `plan --twin`.")
    ] = None,
    csv: Annotated[Path | None, Option(metavar="FILE", help="Write the speed table.")] = None,
    carbon: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write a year's fuel and carbon, by voyage, as CSV."),
    ] = None,
    year: Annotated[int | None, Option(help="For --carbon. By default, the newest.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print the report as JSON.")] = False,
) -> None:
    """Report what a ship burns and how her hull stands, from a log or from the live twin."""
    _check_outputs([save, csv, carbon], [*(log or ()), *(forecast or ()), Path(ship or "")])
    if cleaning_cost and not fuel_per_t:
        raise InputError("--cleaning-cost needs --fuel-per-t, to work out the payback")
    if saved and (ship or log):
        raise InputError("--twin goes with neither --ship nor --log")
    if saved:
        twin = Twin.load(saved)
    elif ship and broker and not log:
        twin = asyncio.run(_live_twin(replace(bus, broker=broker), ship))
    elif ship and Path(ship).exists():
        twin = Twin(read_ship(ship))
        sea = Sea(read_forecasts(forecast) if forecast else ())
        _teach(twin, log or [], log_map, sea, by_voyage=carbon is not None)
    else:
        absent = f"there is no ship file {ship!r}: " if ship else ""
        raise InputError(f"{absent}give --ship FILE --log FILE, or --ship ID --broker HOST:PORT")

    lightest_m, deepest_m = (share * twin.ship.design_draught_m for share in _DRAUGHT_RANGE)
    if not all(lightest_m <= draught_m <= deepest_m for draught_m in draught or ()):
        raise InputError(f"--draught must be from {lightest_m:.1f} to {deepest_m:.1f} m for her")
    if save:
        twin.save(save)
    report = ShipReport.of(twin, draught or (), fuel_per_t, cleaning_cost)
    if carbon:
        carbon.write_bytes(carbon_csv(twin, year))
    if csv:
        csv.write_bytes(report.as_csv())
    print(msgspec.json.encode(report).decode() if as_json else report.as_text())
    for path in filter(None, (save, csv, carbon)):
        print(f"Wrote {path}", file=sys.stderr)


def _check_outputs(outputs: list[Path | None], inputs: list[Path]) -> None:
    taken = {path.resolve() for path in inputs}
    for path in filter(None, outputs):
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(f"{path} can't be written: name a file in a folder that exists")
        if path.resolve() in taken:
            raise InputError(f"{path} is already an input or an output: name another file")
        taken.add(path.resolve())


async def _live_twin(bus: Bus, ship_id: str) -> Twin:
    await bus.check()
    return await read_live_twin(bus, ship_id)


def _merged(reports: dict[Path, Diagnostics], ship_id: str, log_map: LogMap) -> Iterator[Sample]:
    logs = []
    for path, diagnostics in reports.items():
        with file_context(path, diagnostics):
            logs.append(open_log(path, ship_id, log_map, diagnostics))
    return iter(heapq.merge(*logs, key=attrgetter("time")))


def _teach(twin: Twin, paths: list[Path], log_map: LogMap, sea: Sea, by_voyage: bool) -> None:
    reports = {path: Diagnostics() for path in paths}
    samples = _merged(reports, twin.ship.id, log_map)
    if by_voyage:  # a voyage's share of the EU ETS needs its end, so the samples are read twice
        calls = port_calls(_merged({path: Diagnostics() for path in paths}, twin.ship.id, log_map))
        learn_by_voyage(twin, samples, calls, sea)
        print(f"{len(calls)} port calls were found, from her stops near ports", file=sys.stderr)
    else:
        twin.learn(samples, sea)
    for path, diagnostics in reports.items():
        for line in diagnostics.lines():
            print(printable(f"{path}: {line}"), file=sys.stderr)
