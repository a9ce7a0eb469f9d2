"""Checks the speed table against the reports that came after it, on the real noon-report ships.

    python -m benchmarks.speed_table

Over the second half of each log, the table is made every 14 reports. It is read at the speed,
draught and Beaufort force of each of the next 14, and the two sums of fuel are compared.
"""

from pathlib import Path

import numpy as np

from stream.inputs.log import read_log
from stream.inputs.ship_file import read_ship
from twin.physics.fuels import FUELS
from twin.sample import Sample
from twin.twin import Twin

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared/data"
BLOCK = 14


def _is_a_day_at_sea(report: Sample) -> bool:
    known = report.fuel_kg_h and report.draught_m and report.wind_speed_ms is not None
    speed_kn = report.stw_kn or report.sog_kn or 0
    return bool(known) and (report.period_h or 0) >= 20 and speed_kn >= 8


def _read_off(twin: Twin, report: Sample, tables: dict[float, list]) -> list[float] | None:
    """The table's fuel and band for a report, in tonnes a day, or None outside the data."""
    draught_m, speed_kn = round(2 * report.draught_m) / 2, report.stw_kn or report.sog_kn
    force = round((report.wind_speed_ms / 0.836) ** (2 / 3))
    if draught_m not in tables:
        tables[draught_m] = twin.speed_table([draught_m])
    rows = [row for row in tables[draught_m] if row.beaufort == force]
    if not any(row.in_data and abs(row.speed_kn - speed_kn) <= 0.5 for row in rows):
        return None
    speeds = [row.speed_kn for row in rows]
    figures = np.log([(r.fuel_t_day, r.fuel_low_t_day, r.fuel_high_t_day) for r in rows])
    return [np.exp(np.interp(speed_kn, speeds, column)) for column in figures.T]


def ratios(ship_file: Path, log: Path, log_map: Path | None = None) -> list[np.ndarray]:
    """For each block: the table's sum and its band's edges, over the measured sum."""
    twin = Twin(read_ship(ship_file))
    reports = list(read_log(log, twin.ship.id, log_map))
    state, found = twin.learn(reports[: len(reports) // 2]), []
    for start in range(len(reports) // 2, len(reports), BLOCK):
        block, tables, pairs = reports[start : start + BLOCK], {}, []
        for report in filter(_is_a_day_at_sea, block):
            if figures := _read_off(twin, report, tables):
                heat = (
                    FUELS[report.fuel or state.fuel].energy_mj_kg / FUELS[state.fuel].energy_mj_kg
                )
                pairs.append([report.fuel_kg_h * 24 / 1000 * heat, *figures])
        if len(pairs) >= BLOCK / 2:
            measured, *predicted = np.sum(pairs, axis=0)
            found.append(np.divide(predicted, measured))
        state = twin.learn(block)
    return found


def main() -> None:
    logs = sorted((DATA / "telemetry/container_fleet").glob("*.csv"))
    capesize = DATA / "telemetry/bulker_noon_reports.csv", ROOT / "tests/maps/capesize.toml"
    results = {
        "container fleet": [
            r for log in logs for r in ratios(DATA / "ships/container_ship.toml", log)
        ],
        "capesize": ratios(DATA / "ships/capesize.toml", *capesize),
    }
    for name, found in results.items():
        table, low, high = np.transpose(found)
        print(
            f"{name}: {len(table)} blocks, error {np.mean(abs(table - 1)):.1%}, bias "
            f"{np.mean(table - 1):+.1%}, in the band {np.mean((low <= 1) & (high >= 1)):.0%}, "
            f"which reaches {np.mean(high / table - 1):.0%} each way"
        )


if __name__ == "__main__":
    main()
