"""`shiptwin weather`: what forecast files hold, the conditions at a point, and a map."""

import json
import math
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from stream.cli.options.arguments import moment, position
from stream.inputs.forecasts.survey import Survey, listed, survey
from stream.output.printable import printable
from twin.errors import InputError
from twin.sea.field import Field
from twin.sea.packing import cell_deg
from twin.sea.sea import Sea
from twin.sea.variables import CONDITION_VARIABLES, VARIABLES
from twin.units import utc

_UNITS = {"ms": "m/s", "m": "m", "s": "s", "deg": "deg"}
_PICTURES = (".png", ".svg", ".pdf")


def command(
    files: Annotated[list[Path], typer.Argument(help="GRIB or NetCDF, plain or compressed")],
    at: Annotated[
        str | None, typer.Option(metavar="LAT,LON", help="Give the conditions here")
    ] = None,
    time: Annotated[str | None, typer.Option(help="When; by default the first step")] = None,
    chart: Annotated[
        Path | None, typer.Option("--chart", help="Draw a map to this .png, .svg, .pdf or .html")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON")] = False,
) -> None:
    """Say what forecast files hold, or the conditions at a point."""
    point = position(at) if at else None
    time_s = moment(time).timestamp() if time else None
    if chart and chart.suffix.lower() not in (*_PICTURES, ".html"):
        raise InputError(f"{chart}: name the map with .png, .svg, .pdf or .html")
    found = survey(files)
    for complaint in found.complaints:
        print(printable(complaint), file=sys.stderr)
    sea = Sea(found.cycles)
    if time_s is None:
        time_s = min(float(field.times_s[0]) for field in found.cycles[-1].fields)
    if point:
        result = _at_point(sea, point.lat, point.lon, time_s)
        lines = _point_lines(result, sea, point.lat, point.lon, time_s)
    else:
        result = _inventory(found, sea)
        lines = _inventory_lines(result)
    if chart:
        _draw(chart, sea, time_s, lines, (point.lat, point.lon) if point else None)
    print(json.dumps(result, allow_nan=False) if as_json else "\n".join(map(printable, lines)))


def _stamp(time_s: float) -> str:
    return utc(time_s).isoformat().replace("+00:00", "Z")


def _at_point(sea: Sea, lat: float, lon: float, time_s: float) -> dict[str, Any]:
    stated = sea.stated(lat, lon, time_s)
    return {name: None if math.isnan(v) else round(float(v), 4) for name, v in stated.items()}


def _point_lines(
    stated: dict[str, Any], sea: Sea, lat: float, lon: float, time_s: float
) -> list[str]:
    used = sea.at(lat, lon, time_s)._asdict()
    lines = [f"At {lat:g},{lon:g} on {_stamp(time_s)}"]
    for name, value in stated.items():
        unit = _UNITS[name.rpartition("_")[2]]
        text = "    none" if value is None else f"{value:8.2f} {unit}"
        if value is None or abs(value - used[name]) % 360 > 0.01:
            text = f"{text:<13} (a plan uses {used[name] + 0.0:.2f} {unit})"
        lines.append(f"  {VARIABLES[name].label:<18}{text}")
    if all(value is None for value in stated.values()):
        lines.append("The files hold nothing for this place and time.")
    if not math.isnan(ice := float(sea.ice_cover(lat, lon, time_s))):
        lines.append(f"  {'ice cover':<18}{ice:8.0%}")
    return [*lines, *_source_lines(sea, lat, lon, time_s), *sea.notes]


def _source_lines(sea: Sea, lat: float, lon: float, time_s: float) -> Iterator[str]:
    """Where several cycles cover the point, says which is used and why."""
    labels: dict[str, list[str]] = defaultdict(list)
    for name, variable in VARIABLES.items():
        used, other, *_ = *sea.layers_at(name, lat, lon, time_s), None, None
        if used and other:
            if used.issued_s != other.issued_s:
                why = "it is newer"
            elif cell_deg(used) != cell_deg(other):
                why = "its grid is finer"
            else:
                why = "they are as new and as fine, and its name sorts first"
            first, second = (f"{each.source} of {_stamp(each.issued_s)}" for each in (used, other))
            labels[f"{first} is used before {second}: {why}"].append(variable.label)
    return (f"For {', '.join(names)}, {choice}." for choice, names in labels.items())


def _described(field: Field) -> dict[str, Any]:
    west, east = (field.lon[[0, -1]] + 180) % 360 - 180
    return {
        "variable": field.variable,
        "period": field.period if field.variable == "wave_period_s" else None,
        "first": _stamp(field.times_s[0]),
        "last": _stamp(field.times_s[-1]),
        "steps": field.times_s.size,
        "members": len(field.members),
        "rows": field.lat.size,
        "columns": field.lon.size,
        "south": round(field.lat[0], 3),
        "north": round(field.lat[-1], 3),
        "west": -180 if field.wraps else round(west, 3),
        "east": 180 if field.wraps or east == -180 else round(east, 3),
    }


def _inventory(found: Survey, sea: Sea) -> dict[str, Any]:
    held = {field.variable for cycle in found.cycles for field in cycle.fields}
    return {
        "cycles": [
            {
                "issued": _stamp(cycle.issued_s),
                "source": cycle.source,
                "fields": [_described(field) for field in cycle.fields],
            }
            for cycle in found.cycles
        ],
        "found": [name for name in VARIABLES if name in held],
        "missing": [name for name in CONDITION_VARIABLES if name not in held],
        "ignored": found.ignored,
        "notes": [*found.notes, *sea.notes],
    }


def _inventory_lines(inventory: dict[str, Any]) -> list[str]:
    lines = []
    for cycle in inventory["cycles"]:
        lines.append(
            f"Cycle of {cycle['issued']}" + (cycle["source"] and f" from {cycle['source']}")
        )
        extent = ""
        for field in cycle["fields"]:
            previous = extent
            extent = (
                "  {first} to {last}, {steps} step(s); lat {south:g} to {north:g}, "
                "lon {west:g} to {east:g}; {rows} x {columns} nodes"
            ).format(**field) + (f"; {field['members']} members" if field["members"] > 1 else "")
            lines += [extent] if extent != previous else []
            kind = f" ({field['period']})" if field["period"] else ""
            lines.append(f"    {VARIABLES[field['variable']].label}{kind}")
    missing = ", ".join(VARIABLES[name].label for name in inventory["missing"])
    ignored = listed(inventory["ignored"])
    lines += [f"Ignored: {ignored or 'nothing'}", f"Missing: {missing or 'nothing'}"]
    return [*lines, *inventory["notes"]]


def _draw(
    path: Path, sea: Sea, time_s: float, lines: list[str], point: tuple[float, float] | None
) -> None:
    from stream.output.document import Section, write_document
    from stream.shore.figures.sea_map import draw_track, sea_map

    fields = [layer.header for layer in sea.layers]
    lats = np.concatenate([field.lat for field in fields])
    figure, axes = sea_map(sea, time_s, lats, np.concatenate([field.lon for field in fields]))
    if point:
        draw_track(axes, *point, marker="o", color="black", markeredgecolor="white")
    if path.suffix.lower() in _PICTURES:
        figure.savefig(path, dpi=130, bbox_inches="tight")
    else:
        details = Section("Details", table=[[line] for line in lines])
        write_document(path, "Forecast", [Section("Map", figure=figure), details])
    print(f"Drew {path}", file=sys.stderr)
