"""Forty trades, each way, for three large ships, laden and in ballast, against other charts.

    python -m benchmarks.trades [--set tuned|more|held-out] [--only NLRTM] [--draw FOLDER]

Outside port approaches and listed passages, no route may cross a reef of Natural Earth or a broad
shoal of the relief, nor run over 5 nm against a lane of OpenStreetMap. It needs `../shared/data`.
The chart was corrected on all but the held-out set. It exits with 1 if any route fails.
"""

import argparse
import json
import sys
import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.ndimage import maximum_filter
from scipy.spatial import KDTree

from benchmarks.sea_routes import SPHERE, away_nm, walked
from control.chart.check import PILOTED_APPROACH_NM, RouteCheck, check_route
from control.chart.geodesy import EARTH_RADIUS_NM, unit_vectors
from control.chart.passages import near_track
from control.chart.sea_route import SeaRoute, sea_route
from control.chart.waters import Waters
from control.order import Order, Position
from stream.inputs.ship_file import read_ship
from twin.errors import InputError
from twin.sample import Fix
from twin.units import Floats, utc

DATA = Path(__file__).parents[2] / "shared" / "data"
DEPART_S = 1_781_000_000.0  # June 2026
BALLAST_M = {"capesize": 9.0, "vlcc": 10.0, "container_ship": 10.0}
APPROACH_NM, ON_REEF_NM, IN_LANE_NM, MOST_AGAINST_NM = 30.0, 0.25, 1.0, 5.0

TRADES = {
    "tuned": """CNSHA-NLRTM SGSIN-DEHAM KRPUS-USLAX CNYTN-USNYC JPYOK-USOAK NLRTM-USNYC BEANR-USSAV
        ESVLC-BRSSZ AEJEA-SGSIN LKCMB-GBFXT GRPIR-INNSA PLGDN-NLRTM HKHKG-AUSYD ZADUR-SGSIN
        CAVAN-CNTAO FRLEH-USHOU AUPHE-CNTAO BRTUB-CNTAO BRPMA-NLRTM ZASDB-CNNGB AUNTL-JPCHB
        AUHPT-INVTZ ZARCB-NLRTM USORF-ITGOA NONVK-DEHAM CASEI-NLRTM COPBO-TRIST AUGLT-KRUSN
        AUDAM-JPYOK GNKMR-CNTSN SARTA-CNNGB SARTA-NLRTM IQBSR-INSIK KWMEA-KRUSN SARTA-USLPT
        NGBON-USPHL USCRP-SGSIN SAYNB-TWKHH RUPRI-ESALG AEFJR-AUMEL""",
    "more": """DEBRV-USCHS SEGOT-MACAS MYPKG-KEMBA THLCH-USSEA VNSGN-FRMRS PHMNL-NZAKL IDJKT-SAJED
        MXZLO-CLVAP PECLL-JPUKB ARBUE-EGALY COCTG-GBLIV CAHAL-ESBCN AUBNE-MYTPP AUFRE-INMAA
        QARLF-GBSOU AOLAD-CNDLC RUNVS-ITTRS FIHEL-PTSIE JMKIN-USBOS PKKHI-TZDAR""",
    "held-out": """FRDKK-BRRIG GBIMM-USMOB NLAMS-GHTEM ESBIO-MXVER ITTAR-CAMTR TRMER-INMUN
        ILHFA-USBAL EGDAM-KRINC OMSLL-ZAPLZ MUPLU-CNXMN BDCGP-JPNGO TWKEL-USTIW JPOSA-CLSAI
        AUADL-IDSUB NZTRG-PABLB ECGYE-BEZEE UYMVD-SNDKR IEDUB-NOOSL LTKLJ-DZALG CIABJ-DOCAU""",
}
# NGA Pub. 151, at second hand. Each is sailed by a ship that fits its route.
PUBLISHED_NM = {
    "SGSIN-LKCMB": 1581, "SGSIN-SARTA": 3701, "SGSIN-ZADUR": 4872, "SGSIN-CNSHA": 2207,
    "SGSIN-NLRTM": 8340, "USNYC-ZACPT": 6786, "USNYC-LKCMB": 8604, "USSFO-USHNL": 2091,
    "USSFO-KRPUS": 4914, "USSFO-PABLB": 3245,
}  # fmt: skip


class Sailed(NamedTuple):
    label: str
    route: SeaRoute
    check: RouteCheck
    waters: Waters
    cpu_s: float


def sail(start: str, end: str, ship_name: str, draught_m: float = 0.0) -> Sailed:
    """The sea route between two ports. With no draught, the ship is laden."""
    ship, here = read_ship(DATA / "ships" / f"{ship_name}.toml"), Position(port=start)
    order = Order(ship_id="S", voyage_id="V", destination=Position(port=end), arrive_by=utc(0))
    began = time.process_time()
    fix = Fix(time_s=DEPART_S, lat=here.lat, lon=here.lon)
    waters = order.waters(None, draught_m, ship, fix)
    route = sea_route(waters.stops, waters)
    cpu_s, draught_m = time.process_time() - began, waters.ship.draught_m
    check = check_route(waters, route.lat, route.lon, route.pilotage)
    return Sailed(f"{start}-{end} {ship_name} {draught_m:g} m", route, check, waters, cpu_s)


def _lines(name: str, wanted=lambda properties: True) -> Iterator[tuple[Floats, Floats]]:
    for feature in json.loads((DATA / "chart" / name).read_text())["features"]:
        lines = feature["geometry"]["coordinates"]
        for line in [lines] if feature["geometry"]["type"] == "LineString" else lines:
            if wanted(feature["properties"]):
                yield walked(*np.transpose(line)[::-1])[:2]


@cache
def reefs() -> KDTree:
    return KDTree(unit_vectors(*np.hstack(list(_lines("ne_10m_reefs.json")))))


@cache
def mapped_lanes() -> tuple[KDTree, Floats]:
    """Points along OpenStreetMap's lanes, and the direction at each."""

    def is_lane(tags: dict) -> bool:
        stray = "waterway" in tags or "building" in tags
        return '"separation_lane"' in (tags.get("other_tags") or "") and not stray

    lines = _lines("seamarks-tss-lines.json", is_lane)
    lat, lon, flow_deg = np.hstack([_with_courses(*line) for line in lines])
    return KDTree(unit_vectors(lat, lon)), flow_deg


def _with_courses(lat: Floats, lon: Floats) -> Floats:
    course_deg, _, step_nm = SPHERE.inv(lon[:-1], lat[:-1], lon[1:], lat[1:])
    return np.array([lat[:-1], lon[:-1], course_deg])[:, step_nm > 1e-4]


@cache
def broad_depth_m() -> Floats:
    """For each cell of the relief, the greatest depth of it and its eight neighbours."""
    height_m = xr.open_dataset(DATA / "chart" / "ETOPO1_0.1.grd").z.to_numpy()
    return maximum_filter(-height_m, 3)


def faults(sailed: Sailed, shoals_beyond_nm: float = APPROACH_NM) -> list[str]:
    """What the other charts, and the product's own check, find wrong with a route."""
    route = sailed.route
    lat, lon, course_deg = _with_courses(*walked(route.lat, route.lon)[:2])
    step_nm, points = route.length_nm / len(lat), unit_vectors(lat, lon)
    apart, nearest = mapped_lanes()[0].query(
        points, distance_upper_bound=IN_LANE_NM / EARTH_RADIUS_NM
    )
    flow_deg = np.append(mapped_lanes()[1], 0)[nearest]
    against = np.isfinite(apart) & (np.cos(np.radians(course_deg - flow_deg)) < -0.5)
    on_reef = np.isfinite(
        reefs().query(points, distance_upper_bound=ON_REEF_NM / EARTH_RADIUS_NM)[0]
    )
    cell = np.rint((lat + 90) * 10).astype(int), np.rint(lon % 360 * 10).astype(int)
    found = list(sailed.check.hazards)
    for what, flags, allowed_nm in (
        ("against a lane", against, MOST_AGAINST_NM),
        ("on a reef", on_reef, 0),
        (
            "on a shoal",
            (broad_depth_m()[cell] < sailed.waters.ship.draught_m) & ~_in_deep_lane(lat, lon),
            0,
        ),
    ):
        at = np.flatnonzero(flags)
        at = at[~near_track(lat[at], lon[at])]
        beyond_nm = shoals_beyond_nm if what == "on a shoal" else APPROACH_NM
        for end in (0, -1):
            at = at[away_nm(lat[at], lon[at], (route.lat[end], route.lon[end])) > beyond_nm]
        if len(at) * step_nm > allowed_nm:
            places = dict.fromkeys(f"{lat[n]:.1f},{lon[n]:.1f}" for n in at[:: len(at) // 3 + 1])
            found.append(f"{len(at) * step_nm:.0f} nm {what} at {' '.join(places)}")
    return found


def _in_deep_lane(lat: Floats, lon: Floats) -> np.ndarray:
    """The Malacca and Singapore Straits, listed passages that the relief closes."""
    return (lat > 1) & (lat < 3.2) & (lon > 100.5) & (lon < 104.7)


def _draw(folder: Path, by_trade: dict[str, list[Sailed]]) -> None:
    from matplotlib.figure import Figure

    from stream.shore.figures.chart_layers import draw_chart

    folder.mkdir(parents=True, exist_ok=True)
    trades = [(trade, routes) for trade, routes in by_trade.items() if routes]
    for first in range(0, len(trades), 6):
        figure = Figure(figsize=(20, 13), layout="constrained")
        for axes, (trade, routes) in zip(figure.subplots(2, 3).flat, trades[first:], strict=False):
            middle = None
            for each in routes:
                lat, lon = (axis[::25] for axis in walked(each.route.lat, each.route.lon)[:2])
                lon = np.unwrap(lon, period=360)
                middle = lon.mean() if middle is None else middle
                lon -= 360 * np.round((lon.mean() - middle) / 360)
                axes.plot(lon, lat, lw=0.8, label=f"{each.label}: {each.route.length_nm:,.0f} nm")
            axes.set_aspect("equal", adjustable="datalim")
            axes.apply_aspect()
            axes.set_aspect("auto")
            draw_chart(axes, routes[0].waters, land=True)
            axes.legend(fontsize=6, title=trade, framealpha=0.4)
        figure.savefig(folder / f"trades-{first // 6 + 1}.png")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--set", choices=TRADES, default="tuned")
    parser.add_argument("--only", nargs="*", default=[""], help="the trades with these ports")
    parser.add_argument("--draw", type=Path, metavar="FOLDER")
    options = parser.parse_args()
    for trade, published_nm in PUBLISHED_NM.items():
        found_nm = sail(*trade.split("-"), "container_ship").route.length_nm
        print(f"{trade}: {found_nm:,.0f} nm, {found_nm / published_nm - 1:+.1%} on the published")

    by_trade: dict[str, list[Sailed]] = {}
    failed = refused = in_approach = 0
    for trade in TRADES[options.set].split():
        if not any(port in trade for port in options.only):
            continue
        by_trade[trade], ports = [], trade.split("-")
        for ship_name, ballast_m in BALLAST_M.items():
            for ends in (ports, ports[::-1]):
                for draught_m in (0.0, ballast_m):
                    try:
                        sailed = sail(*ends, ship_name, draught_m)
                    except InputError as error:
                        refused += 1
                        print(f"{'-'.join(ends)} {ship_name} refused: {error}")
                        continue
                    by_trade[trade].append(sailed)
                    if found := faults(sailed):
                        failed += 1
                        in_approach += not faults(sailed, PILOTED_APPROACH_NM)
                        print(f"{sailed.label}: {'; '.join(found)}")
    seconds = [each.cpu_s for routes in by_trade.values() for each in routes]
    print(
        f"{len(seconds)} routes: {failed} fail ({in_approach} only for shoals within "
        f"{PILOTED_APPROACH_NM:g} nm of a port), and {refused} more are refused. "
        f"CPU: median {np.median(seconds):.3f} s, slowest {max(seconds):.2f} s"
    )
    if options.draw:
        _draw(options.draw, by_trade)
    sys.exit(failed > 0)


if __name__ == "__main__":
    main()
