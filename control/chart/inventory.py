"""What each layer of the chart holds, where it came from, and how old it is."""

from datetime import date
from importlib.metadata import version
from typing import NamedTuple

from control.chart import layers
from control.chart.areas import VARIABLE, areas
from control.chart.ice import ice_seas
from control.chart.passages import passages, tracks
from control.chart.ports import ports
from control.chart.relief import SHELF_M, dangers
from control.chart.schemes import lanes

# When each built-in source was published.
GSHHG_DATE, ETOPO1_DATE, PORTS_DATE = date(2017, 6, 15), date(2009, 3, 1), date(2024, 1, 10)


class LayerSummary(NamedTuple):
    """One layer of the chart as `shiptwin chart` lists it: content, origin and date."""

    name: str
    holds: str
    origin: str
    as_of: date  # of a downloaded layer, the day of its download
    downloaded: bool = False


def inventory() -> list[LayerSummary]:
    """A summary of each layer of the chart. Raises `InputError` for a bad file of areas."""

    def written(name: str, holds: str, file: str = "") -> LayerSummary:
        table = layers.table(file or name)
        return LayerSummary(name, holds, table["origin"], table["as_of"])

    def finer(built_in: LayerSummary, holds: str) -> LayerSummary:
        if not (entry := layers.downloads().get(built_in.name)):
            return built_in
        as_of = date.fromisoformat(entry["date"])
        return LayerSummary(built_in.name, holds, entry["source"], as_of, downloaded=True)

    mask = f"GSHHG (Wessel and Smith 1996), in roaring-landmask {version('roaring-landmask')}"
    depths, outlines = f"Depths under {SHELF_M} m", f"{len(dangers())} outlines of reefs and shoals"
    traffic, fairways = f"{len(lanes())} one-way lanes", len(set(tracks()) - set(passages()))
    return [
        LayerSummary("land", "The coast, at 15 arc-seconds", mask, GSHHG_DATE),
        finer(
            LayerSummary("relief", f"{depths}, in cells of 6 nm", "NOAA ETOPO1", ETOPO1_DATE),
            depths,
        ),
        finer(written("reefs", outlines, "dangers"), f"Reef lines, beside the built-in {outlines}"),
        finer(written("lanes", traffic, "schemes"), f"{traffic}, with built-in ones in the gaps"),
        written("passages", f"{len(passages())} canals and straits, and {fairways} fairways"),
        written("ice", f"{len(ice_seas())} seas that close by month"),
        written("areas", f"{len(areas())} named areas, with any from {VARIABLE}"),
        LayerSummary(
            "ports",
            f"{len(ports()):,} ports",
            "The list in searoute 1.6.0 (Apache License 2.0), with model-written corrections",
            PORTS_DATE,
        ),
    ]
