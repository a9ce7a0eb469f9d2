"""Damaged files give messages that the service accepts, or an InputError, and nothing else.

SHIPTWIN_FUZZ_ROUNDS sets the number of files made from each seed file.
"""

import os
import random
import re
from contextlib import suppress
from datetime import UTC, datetime

import pytest

from stream.core.intake import admit
from stream.inputs.draft import draft_map
from stream.inputs.mapping.log_map import read_map
from stream.inputs.messages import InputFiles
from tests.logs import MAPS
from twin.errors import InputError

ROUNDS = int(os.environ.get("SHIPTWIN_FUZZ_ROUNDS", 40))
SEEDS = {
    "gateway/nmea/gofree-merrimac.nmea": None,
    "gateway/nmea/NBP1406_s330-2014-08-01": None,
    "gateway/nmea/rise_yd_gateway_engine.nmea": "time.date = 2021-02-03",
    "gateway/nmea/orbcomm_tagblock_ais.nmea": "mmsi = 224650000",
    "gateway/signalk/dirona_converted.ndjson": None,
    "gateway/signalk/docs-data_model.json": None,
    "gateway/iso19848/TimeSeriesData.sample.json": 'columns.shaft_rpm = "0110"',
    "telemetry/pacific_1min.csv": (
        'columns.fuel_kg_h = {column="eng1_tot1_kg", unit="kg", counter=true}'
    ),
    "telemetry/bulker_noon_reports.csv": (MAPS / "capesize.toml").read_text(),
    "telemetry/yuming_10s.csv": (MAPS / "yuming.toml").read_text(),
    "ships/pacific.toml": None,
    "routes/rtz_conformance/Warnings/ScheduleWarnings.rtz": None,
    "routes/rtz_conformance/Rtzp/Basic/defaultwaypoint.rtzp": None,
    "routes/Beaufort-St_Marys.gpx": None,
}
ODDITIES = [
    *b'" , ; * \\ $ ! { } [ ] [] {} < > & - . : /'.split(),
    *b"0 -1 nan 1e999 null true 9999-12-31 0001-01-01".split(),
    *(b"", b"\n", b"\r", b"\0", b"\xff", "²٣".encode(), b"9" * 400, b"[" * 2000, b"\\ud800"),
]


def damaged(raw, chance):
    if chance.random() < 0.5:
        raw = re.sub(rb"\*[0-9A-F]{2}", b"", raw)  # so that damage gets past the checksums
    for _ in range(chance.choice([1, 1, 3, 20])):
        words = list(re.finditer(rb"[\w.]+|.", raw, re.DOTALL))
        start, end = chance.choice(words).span()
        other = chance.choice(
            [chance.choice(ODDITIES), chance.choice(words)[0], chance.randbytes(1)]
        )
        raw = raw[:start] + other + raw[end:]
    return raw[: chance.randrange(len(raw))] if chance.random() < 0.1 else raw


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", SEEDS)
def test_a_damaged_file_never_crashes_or_gives_a_bad_message(data, tmp_path, name):
    seed, chance, path = (data / name).read_bytes()[:6000], random.Random(name), tmp_path / "file"
    (tmp_path / "map").write_text(SEEDS[name] or "")
    log_map = read_map(tmp_path / "map")
    for _ in range(ROUNDS):
        path.write_bytes(damaged(seed, chance))
        if name.startswith("telemetry"):
            with suppress(InputError):
                draft_map([path])
        try:
            consignment = InputFiles([path], "s", log_map, datetime(2030, 1, 1, tzinfo=UTC))
        except InputError:
            continue
        assert [reason for each in consignment.messages() for reason in admit(each)[1]] == []
