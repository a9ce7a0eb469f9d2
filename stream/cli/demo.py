"""`shiptwin demo`: simulated ships sail on the service's advice."""

from __future__ import annotations

import secrets
import signal
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import msgspec
from typer import Option

from stream.bus.connection import Bus
from stream.cli.options.arguments import address, moment, position
from stream.cli.options.connection import secret, with_bus
from stream.cli.options.settings import with_settings
from stream.core.limits import Settings
from stream.inputs.forecasts import read_forecasts
from stream.inputs.ship_file import read_ship
from twin.errors import InputError
from twin.units import HOUR_S

if TYPE_CHECKING:
    from stream.shore.desk.local import LocalBackend
    from stream.simulator.closed_loop import Service
    from stream.simulator.ship import SimulatedShip

LOCAL = "local"
FLEET = 5
REPORT = Path("shiptwin-demo.html")


@with_bus
@with_settings
def command(
    bus: Bus,
    settings: Settings,
    broker: Annotated[
        str | None,
        Option(metavar="HOST:PORT|local", help="Sail through Kafka. `local` starts a broker."),
    ] = None,
    ship_file: Annotated[
        Path | None, Option("--ship", metavar="FILE", help="Or else the example bulk carrier.")
    ] = None,
    example: Annotated[
        Literal["bulker", "ferry", "hybrid", "ais", "waves"] | None,
        Option(help="Which example ship sails, on a passage of her own."),
    ] = None,
    ais_only: Annotated[
        bool, Option("--ais-only", help="The ship reports neither power nor fuel.")
    ] = False,
    start: Annotated[str | None, Option("--from", metavar="LAT,LON")] = None,
    end: Annotated[str | None, Option("--to", metavar="LAT,LON")] = None,
    depart: Annotated[
        str | None, Option(metavar="TIME", help="Or else when the forecast starts.")
    ] = None,
    arrive_by: Annotated[
        str | None, Option(metavar="TIME", help="Or else at a usual slow-steaming speed.")
    ] = None,
    forecast: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="GRIB or NetCDF, taken as the true weather. Repeat for more."),
    ] = None,
    fouling_pct: Annotated[float, Option(min=0, max=60, help="The hull's hidden fouling.")] = 14,
    wear_pct: Annotated[float, Option(min=0, max=30, help="The engine's hidden wear.")] = 6,
    ships: Annotated[
        int | None,
        Option(min=1, max=100, help=f"How many sail, in one weather: 1, or {FLEET} with --web."),
    ] = None,
    web: Annotated[bool, Option("--web", help="Watch the ships on the fleet page.")] = False,
    http: Annotated[str, Option(help="HOST:PORT for that page. 0 is any port.")] = "127.0.0.1:0",
    real_time: Annotated[
        bool, Option("--real-time", help="Leave a day ago, catch up with the clock, keep to it.")
    ] = False,
    seed: Annotated[int, Option(min=0, help="For the weather and all the errors.")] = 0,
    advice_interval_min: Annotated[
        float, Option(min=5, max=1440, help="Ship time between advice. A worker's default is 15.")
    ] = 30,
    report: Annotated[
        Path | None, Option(metavar="FILE", help=f"Or else {REPORT}, unless --json is given.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print the summary as JSON.")] = False,
) -> None:
    """Sail a simulated ship on the service's advice."""
    report = report or (None if as_json else REPORT)
    if report and (report.is_dir() or not report.parent.is_dir()):
        raise InputError(f"the report can't be written to {report}: give --report FILE")
    if example and ship_file:
        raise InputError("give --example or --ship, and not both")
    if bool(start) != bool(end):
        raise InputError("give both --from and --to, or neither")
    ends = (position(start), position(end)) if start and end else None
    depart_s, arrive_by_s = (moment(at).timestamp() if at else None for at in (depart, arrive_by))
    if real_time and (depart or forecast):
        raise InputError("--real-time sets the departure, so it takes no --depart or --forecast")
    own_ship = read_ship(ship_file) if ship_file else None
    if broker and broker != LOCAL:
        bus = replace(bus, broker=broker)

    # These take seconds to load, and a mistake above should not wait for them.
    from stream.simulator import staging
    from stream.simulator.examples import EXAMPLES
    from stream.simulator.pacing import a_day_ago_s
    from stream.simulator.ship import SimulatedShip

    shown = EXAMPLES[example or "bulker"]
    ship, ends = own_ship or shown.ship(), ends or shown.ends
    ships = ships or (FLEET if web else 1)
    depart_s = a_day_ago_s() if real_time else depart_s
    if broker and broker != LOCAL:
        # That broker may know a real ship by this id, or an earlier run's.
        ship = staging.renamed(ship, f"demo-{secrets.token_hex(2)}")
        if depart_s is None and not forecast:  # so that those who watch the broker see a live ship
            depart_s = time.time() // HOUR_S * HOUR_S
    truth = read_forecasts(forecast) if forecast else []
    fouling, wear = fouling_pct / 100, wear_pct / 100
    first = staging.staged(
        ship, fouling, wear, ends, depart_s, arrive_by_s, truth, seed, shown.pace, shown.stormy
    )
    first = replace(first, ais_only=ais_only or shown.ais_only)
    passages = [first, *(staging.consort(first, number) for number in range(1, ships))]
    fleet = [SimulatedShip(passage) for passage in passages]

    settings = replace(settings, advice_interval_s=60 * advice_interval_min)
    with _page(http, linger=not as_json) if web else nullcontext() as desk:
        with _service(broker, bus, settings, desk) as service:
            _sail(desk or service, fleet, real_time)
        _sum_up(fleet, as_json, report)


def _sum_up(fleet: Sequence[SimulatedShip], as_json: bool, report: Path | None) -> None:
    from stream.shore.reports import demo_report
    from stream.simulator.baselines import steady_power
    from stream.simulator.outcome import Outcome

    steady = [steady_power(s.passage, s.now.time_s) if s.arrived else None for s in fleet]
    outcomes = list(map(Outcome.of, fleet, steady))
    if as_json:
        summary = msgspec.to_builtins(outcomes[0]) | {
            "arrived": all(outcome.arrived for outcome in outcomes),
            "on_time": all(outcome.on_time for outcome in outcomes),
            "other_ships": outcomes[1:],
        }
        print(msgspec.json.encode(summary).decode())
    else:
        print(demo_report.as_text(outcomes))
    if report:
        demo_report.write_report(report, fleet[0], steady[0], outcomes)
        print(f"Wrote {report}", file=sys.stderr)


@contextmanager
def _page(http: str, linger: bool) -> Iterator[LocalBackend]:
    from stream.shore.desk.local import LocalBackend
    from stream.shore.web.embedded import embedded_server
    from stream.shore.web.server import FleetServer

    desk, token = LocalBackend(), secret("SHIPTWIN_OPERATOR_TOKEN", None) or secrets.token_urlsafe()
    site = FleetServer(*address(http), desk, secret("SHIPTWIN_TOKEN", None), token)
    with embedded_server(site, linger, token) as desk.show:
        yield desk


@contextmanager
def _service(
    broker: str | None, bus: Bus, settings: Settings, desk: LocalBackend | None
) -> Iterator[Service]:
    if not broker:
        from stream.core.loop import Loop

        loop = Loop(settings)
        if desk:
            desk.service = loop
        yield loop
        return
    from stream.bus.broker import LocalBroker
    from stream.simulator.kafka_loop import KafkaLoop

    # So that the broker and the worker are stopped too.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with ExitStack() as stack:
        if broker == LOCAL:
            print("Starting Apache Kafka and a worker.", file=sys.stderr)
            data = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="shiptwin-")))
            bus = replace(bus, broker=stack.enter_context(LocalBroker(data)).address)
        service = stack.enter_context(KafkaLoop(bus, settings))
        if desk:
            desk.service, desk.bus = service, bus
            stack.callback(setattr, desk, "service", None)
        yield service


def _sail(service: Service, fleet: Sequence[SimulatedShip], real_time: bool) -> None:
    """Shows a line for each six hours of the first ship that is still under way."""
    from stream.shore.reports.demo_report import progress_line, setting_out
    from stream.simulator.closed_loop import REPORT_S, sail
    from stream.simulator.pacing import wait_for_clock

    print(setting_out(fleet[0].passage, len(fleet)), file=sys.stderr)
    next_s = fleet[0].passage.depart_s
    for now_s in sail(service, fleet):
        shown = next((ship for ship in fleet if ship.under_way and ship.advice), None)
        if shown and now_s >= next_s:
            print(progress_line(shown), file=sys.stderr)
            next_s = now_s + 6 * HOUR_S
        if real_time and shown:
            wait_for_clock(now_s + REPORT_S)
