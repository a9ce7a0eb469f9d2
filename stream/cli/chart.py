"""`shiptwin chart`."""

import math
import sys
import textwrap
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any

import msgspec
from typer import Option

from control.chart import layers
from control.chart.areas import areas
from control.chart.inventory import inventory
from control.chart.passages import passages
from control.chart.ports import find_port
from stream.output.printable import printable
from twin.errors import InputError

FINER = ("relief", "reefs", "lanes")
_LIMITS = ("max_length_m", "max_beam_m", "max_draught_m", "speed_kn", "wait_h")


def command(
    download: Annotated[
        list[str] | None, Option(metavar="LAYER", help="relief, reefs, lanes or all.")
    ] = None,
    base_url: Annotated[str | None, Option(help="A mirror, in place of the provider.")] = None,
    file: Annotated[Path | None, Option(help="The layer's file, if you have it already.")] = None,
    remove: Annotated[
        list[str] | None, Option(metavar="LAYER", help="Go back to the built-in layer.")
    ] = None,
    prepare: Annotated[
        bool, Option("--prepare", help="Derive the network now, not at the first plan.")
    ] = False,
    port: Annotated[str | None, Option(metavar="NAME", help="Look a port up, and stop.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
) -> None:
    """Say what the chart holds and how old each layer is, and download finer layers."""
    if port:
        found = find_port(port)
        print(_json(found._asdict()) if as_json else f"{found} {found.lat},{found.lon}")
        return
    wanted, unwanted = _layers(download), _layers(remove)
    if (file and len(wanted) != 1) or (base_url and not wanted):
        raise InputError("--file goes with one --download LAYER, and --base-url with one or more")
    if wanted or unwanted:
        from stream.inputs.fetch import chart_layers

        for layer in unwanted:
            chart_layers.remove(layer)
        for layer in wanted:
            print(f"Getting the {layer}", file=sys.stderr)
            chart_layers.install(layer, base_url, file)
        print("A running worker or page sees the change when it is restarted.", file=sys.stderr)
    if prepare:
        from control.chart.network import world

        world()
    content = _content()
    print(_json(content) if as_json else _text(content))


def _layers(names: list[str] | None) -> list[str]:
    if unknown := set(names or ()) - {*FINER, "all"}:
        raise InputError(f"no layer {min(unknown)!r}: use one of {', '.join(FINER)}, or all")
    return [layer for layer in FINER if {layer, "all"} & set(names or ())]


def _content() -> dict[str, Any]:
    today = datetime.now(UTC).date()
    return {
        "layers": [
            each._asdict() | {"age_days": (today - each.as_of).days} for each in inventory()
        ],
        "passages": [
            {"name": each.name, "title": each.title}
            | {key: getattr(each, key) for key in _LIMITS if 0 < getattr(each, key) < math.inf}
            for each in passages().values()
        ],
        "areas": [
            {key: getattr(each, key) for key in ("name", "title", "kind", "risk", "as_of", "since")}
            for each in areas().values()
        ],
        "downloads_folder": str(layers.downloads_folder()),
    }


def _json(value: Any) -> str:
    return msgspec.json.encode(value).decode()


def _text(content: dict[str, Any]) -> str:
    lines = ["This is no nautical chart. It gives a route that a navigator must check.", ""]
    for layer in content["layers"]:
        verb, days = "downloaded" if layer["downloaded"] else "built in, of", layer["age_days"]
        age = f"{days / 365.25:.0f} years" if days > 730 else f"{max(days, 0)} days"
        lines.append(f"{layer['name']:<10}{layer['holds']} ({verb} {layer['as_of']}: {age} old)")
        lines += [" " * 10 + line for line in textwrap.wrap(layer["origin"], 88)]
    lines += ["", f"{'Passage (for --avoid)':<22}Length m   Beam m  Draught m  Speed kn  Wait h"]
    for each in content["passages"]:
        cells = (
            f"{each.get(key, ''):>{n}}" for key, n in zip(_LIMITS, (8, 9, 11, 10, 8), strict=True)
        )
        lines.append(f"{each['name']:<22}{''.join(cells)}".rstrip())
    lines += ["", "Area (for --avoid)"]
    for each in content["areas"]:
        facts = [
            f"{each['risk'] or 'listed'} risk" if each["kind"] == "risk" else "",
            "closed to all ships" if each["kind"] == "closed" else "",
            f"as of {each['as_of']}" if each["as_of"] else "",
            f"from {each['since']}" if each["since"] else "",
        ]
        lines.append(f"{each['name']:<21} {', '.join(filter(None, [each['title'], *facts]))}")
    return "\n".join(map(printable, lines))
