"""`shiptwin plan`: one voyage, planned on the ship file and forecast files."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import msgspec
import typer

from control.order import Order, Position, Prices, Waypoint
from stream.cli.options.arguments import moment, position
from stream.cli.options.groups import option_group
from stream.inputs.decoding.config_files import convert, read_config
from stream.inputs.depths import depths_in
from stream.inputs.forecasts import read_forecasts
from stream.inputs.ship_file import read_ship
from twin.errors import InputError
from twin.sample import Fix
from twin.ship import Ship

if TYPE_CHECKING:
    from control.advice import Advice
    from control.advise import PlanResult
    from twin.sea.sea import Sea
    from twin.twin import Twin

_ORDER = {field.name: field.default for field in msgspec.structs.fields(Order)}
_PACE = ("arrive_by", "arrive_after", "speed_kn")
_PRICES = Prices()
_REPORTS = (".html", ".png", ".svg", ".pdf")


def _terms(
    arrive_by: Annotated[str | None, typer.Option(metavar="TIME", help="The deadline")] = None,
    speed_kn: Annotated[float | None, typer.Option(help="The mean speed over the ground")] = None,
    max_fuel_t_day: Annotated[
        float | None, typer.Option(help="A ceiling on propulsion fuel")
    ] = None,
    arrive_after: Annotated[
        str | None, typer.Option(metavar="TIME", help="The earliest arrival")
    ] = None,
    on_time_probability: Annotated[
        float, typer.Option(help="The wanted chance of meeting the deadline")
    ] = _ORDER["on_time_probability"],
    via: Annotated[
        list[str] | None, typer.Option(metavar="PLACE", help="A point or port to pass; repeatable")
    ] = None,
    keep_out: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="GeoJSON polygons to keep out of")
    ] = None,
    bar_canal: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Avoid suez, panama or kiel")
    ] = None,
    avoid: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="An area or passage that `shiptwin chart` lists"),
    ] = None,
    draught: Annotated[
        float | None, typer.Option(metavar="M", help="By default the design draught")
    ] = None,
    clearance_nm: Annotated[float, typer.Option(help="From the coast")] = _ORDER["clearance_nm"],
    fuel_per_t: Annotated[float, typer.Option(help="The price of fuel")] = _PRICES.fuel_per_t,
    eca_fuel_per_t: Annotated[
        float | None, typer.Option(help="Its price in emission control areas")
    ] = None,
    co2_per_t: Annotated[float, typer.Option(help="The price of CO2")] = _PRICES.co2_per_t,
    time_per_h: Annotated[float, typer.Option(help="The price of time")] = _PRICES.time_per_h,
) -> dict[str, Any]:
    """The order's fields as a message has them, so that the same rules check both."""
    if not (arrive_by or speed_kn or max_fuel_t_day or time_per_h):
        raise InputError("give --arrive-by, or else --speed-kn, --max-fuel-t-day or --time-per-h")
    barred = {name.strip().lower() for name in bar_canal or ()}
    if unknown := barred - set(_ORDER["canals"]):
        raise InputError(f"no canal {min(unknown)!r}: use one of {', '.join(_ORDER['canals'])}")
    return {
        "arrive_by": moment(arrive_by) if arrive_by else None,
        "speed_kn": speed_kn,
        "max_fuel_t_day": max_fuel_t_day,
        "arrive_after": moment(arrive_after) if arrive_after else None,
        "on_time_probability": on_time_probability,
        "via": [position(text) for text in via or ()],
        "keep_out": [read_config(path) for path in keep_out or ()],
        "canals": [name for name in _ORDER["canals"] if name not in barred],
        "avoid": [name.strip().lower().replace("-", "_") for name in avoid or ()],
        "draught_m": draught,
        "clearance_nm": clearance_nm,
        "prices": {
            "fuel_per_t": fuel_per_t,
            "co2_per_t": co2_per_t,
            "time_per_h": time_per_h,
            "eca_fuel_per_t": eca_fuel_per_t,
        },
    }


@option_group("terms", _terms)
def command(
    terms: dict[str, Any],
    depart: Annotated[str, typer.Option(metavar="TIME", help="As 2023-03-12T06:00:00Z")],
    ship_file: Annotated[
        Path | None, typer.Option("--ship", metavar="FILE", help="The ship file")
    ] = None,
    twin_file: Annotated[
        Path | None, typer.Option("--twin", metavar="FILE", help="Or a twin from `twin --save`")
    ] = None,
    start: Annotated[
        str | None, typer.Option("--from", metavar="PLACE", help="LAT,LON or a port")
    ] = None,
    end: Annotated[
        str | None, typer.Option("--to", metavar="PLACE", help="LAT,LON or a port")
    ] = None,
    forecast: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="GRIB or NetCDF; repeat for more")
    ] = None,
    fetch: Annotated[
        str | None, typer.Option(metavar="SOURCE", help="Download the forecast: gfs or ecmwf")
    ] = None,
    base_url: Annotated[list[str] | None, typer.Option(help="A mirror for --fetch")] = None,
    route: Annotated[
        Path | None, typer.Option(metavar="FILE", help="RTZ or GPX: keep to it, and plan the power")
    ] = None,
    bathymetry: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Depths, to keep off the shallows")
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write an .html report, or a .png/.svg map")
    ] = None,
    compare: Annotated[
        list[str] | None,
        typer.Option(
            metavar="OPTION=VALUE",
            help="Set another way beside it: arrive-by=TIME, speed-kn=N, max-fuel-t-day=N, "
            "avoid=NAME or draught=M. Join several changes with commas. Repeatable",
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print an advice message")] = False,
) -> None:
    """Plan one voyage."""
    if report and report.suffix.lower() not in _REPORTS:
        raise InputError(f"{report}: name the report with one of {', '.join(_REPORTS)}")
    if route and (terms["via"] or terms["keep_out"]):
        raise InputError("--route fixes the track, so it can't go with --via or --keep-out")
    ship, twin = _ship_and_twin(ship_file, twin_file)
    waypoints = _read_route(route) if route else ()
    origin, goal = _end("--from", start, waypoints[:1]), _end("--to", end, waypoints[-1:])
    fields = {"ship_id": ship.id, "voyage_id": "plan", "destination": goal, "route": waypoints}
    order = convert(msgspec.to_builtins(fields | terms), Order, "the order")
    others = {
        text: convert(
            msgspec.to_builtins(fields | _varied(terms, text)), Order, f"--compare {text}"
        )
        for text in compare or ()
    }
    if order.arrive_by and order.arrive_by <= moment(depart):
        print("The deadline is not after the departure.", file=sys.stderr)

    # The solver and the chart take a second to load, and a mistake above should not wait for them.
    from control.advise import plan_voyage
    from control.request import Request
    from stream.shore.reports.plan_tables import as_text
    from twin.prior import prior_performance
    from twin.sea.sea import Sea

    fix = Fix(time_s=moment(depart).timestamp(), lat=origin.lat, lon=origin.lon)
    cycles = read_forecasts(forecast) if forecast else []
    if fetch:
        from stream.inputs.fetch.passage import fetch_for_passage

        cycles += fetch_for_passage(fetch, base_url, ship, order, fix)
    sea = Sea(cycles)
    depths = depths_in(bathymetry)
    draught_given = any(each.draught_m for each in (order, *others.values()))
    if twin is None and (ship.propulsion or draught_given):
        twin = _new_twin(ship)

    def plan(way: Order) -> "PlanResult":
        performance = twin.performance(way.draught_m) if twin else prior_performance(ship)
        return plan_voyage(Request(ship, way, fix, performance, sea, depths=depths))

    planned = plan(order)
    if others:
        ways = [("as ordered", order, planned.advice)]
        ways += [(name, way, plan(way).advice) for name, way in others.items()]
        _print_quotes(ways, twin or _new_twin(ship), sea, as_json)
    else:
        print(msgspec.json.encode(planned.advice).decode() if as_json else as_text(planned))
    if report:
        from stream.shore.reports.plan_report import write_report

        write_report(report, ship, sea, planned)
        print(f"Wrote {report}", file=sys.stderr)


def _varied(terms: dict[str, Any], text: str) -> dict[str, Any]:
    """The order's fields with the changes of one `--compare`. A new pace replaces the old one."""
    changes: dict[str, Any] = {}
    for change in text.split(","):
        option, _, value = (part.strip() for part in change.partition("="))
        match option.lower().lstrip("-").replace("-", "_"):
            case "arrive_by":
                changes["arrive_by"] = moment(value)
            case "speed_kn" | "max_fuel_t_day" as field:
                changes[field] = value
            case "draught":
                changes["draught_m"] = value
            case "avoid":
                avoided = changes.get("avoid", terms["avoid"])
                changes["avoid"] = [*avoided, value.lower().replace("-", "_")]
            case _:
                raise InputError(f"--compare {text}: give OPTION=VALUE, such as avoid=suez")
    replaced = _PACE if changes.keys() & {"arrive_by", "speed_kn"} else ()
    return {name: value for name, value in terms.items() if name not in replaced} | changes


def _print_quotes(
    ways: "Sequence[tuple[str, Order, Advice]]", twin: "Twin", sea: "Sea", as_json: bool
) -> None:
    from control.quote_figures import QuoteFigures
    from stream.shore.reports.quote_table import NamedQuote, as_text

    quotes = [
        NamedQuote(name, QuoteFigures.of(twin, way, told, sea), told) for name, way, told in ways
    ]
    print(msgspec.json.encode(quotes).decode() if as_json else as_text(quotes))


def _ship_and_twin(ship_file: Path | None, twin_file: Path | None) -> "tuple[Ship, Twin | None]":
    """With both, the ship file corrects the one that the twin was saved with."""
    ship = read_ship(ship_file) if ship_file else None
    if twin_file is None:
        if ship is None:
            raise InputError("give --ship FILE, or --twin FILE")
        return ship, None
    from twin.twin import Twin

    twin = Twin.load(twin_file)
    if ship and ship.id != twin.ship.id:
        raise InputError(f"{twin_file} is the twin of {twin.ship.id!r}, and not of {ship.id!r}")
    if ship and ship != twin.ship:
        twin.correct(ship)
    return twin.ship, twin


def _new_twin(ship: Ship) -> "Twin":
    from twin.twin import Twin

    return Twin(ship)


def _end(flag: str, text: str | None, of_route: Sequence[Waypoint]) -> Position:
    if text:
        return position(text)
    if not of_route:
        raise InputError(f"give {flag} LAT,LON, or a --route")
    return Position(of_route[0].lat, of_route[0].lon)


def _read_route(path: Path) -> tuple[Waypoint, ...]:
    from stream.inputs.routes import read_route

    return tuple(read_route(path).waypoints)
