"""The table reader's speed beside pandas', and its memory as the file grows.

python -m benchmarks.inputs_tables

Each run is a process of its own. It turns a CSV of a time and ten fields into messages, as `send`
does. pandas only parses the same file. Rates are for each second of CPU time, without the imports.
"""

import multiprocessing
import re
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

FIELDS = {
    "lat": 48,
    "lon": -7,
    "sog_kn": 12,
    "cog_deg": 255,
    "stw_kn": 12,
    "heading_deg": 256,
    "shaft_power_kw": 3900,
    "shaft_rpm": 112,
    "fuel_kg_h": 690,
    "draught_m": 10,
}
STYLES = {
    "plain": {"date_format": "%Y-%m-%dT%H:%M:%SZ"},
    "continental": {"date_format": "%d.%m.%Y %H:%M:%S", "sep": ";", "decimal": ","},
}


def write(path: Path, rows: int, style: str) -> None:
    import pandas as pd

    values = np.random.default_rng(0).normal(1, 0.02, (rows, len(FIELDS))) * list(FIELDS.values())
    times = pd.date_range("2023-03-13", periods=rows, freq="10s", name="time")
    pd.DataFrame(values.round(2), times, list(FIELDS)).to_csv(path, **STYLES[style])


def ours(path: Path, rows: int) -> tuple[float, float]:
    """CPU seconds, and the peak of memory in MB."""
    from stream.inputs.mapping.log_map import LogMap
    from stream.inputs.messages import InputFiles

    start_s = time.process_time()
    messages = InputFiles([path], "s", LogMap()).messages()
    assert sum(message.value.count(b"draught_m") for message in messages) == rows
    (peak_kb,) = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    return time.process_time() - start_s, int(peak_kb) / 1024


def theirs(path: Path, style: str) -> float:
    import pandas as pd

    start_s = time.process_time()
    pd.read_csv(path, parse_dates=["time"], **STYLES[style])
    return time.process_time() - start_s


def main() -> None:
    spawn = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool,
    ):
        path = Path(folder) / "log.csv"
        for style, rows in (("plain", 100_000), ("plain", 1_000_000), ("continental", 100_000)):
            write(path, rows, style)
            our_s, peak_mb = pool.submit(ours, path, rows).result()
            their_s = pool.submit(theirs, path, style).result()
            print(
                f"{style}, {rows:,} rows: {rows / our_s:,.0f} rows/s in {peak_mb:.0f} MB; "
                f"{our_s / their_s:.1f} times as long as pandas"
            )


if __name__ == "__main__":
    main()
