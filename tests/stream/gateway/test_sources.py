import asyncio
import json
import os
import socket
from contextlib import closing, contextmanager
from itertools import pairwise

import pytest
from aiohttp import web
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from stream.bus.broker import free_port
from stream.gateway import links
from stream.gateway.averages import Averages
from stream.gateway.display import AdviceDisplay
from stream.gateway.sources import GrowingFile, SourceContext, source_named
from stream.gateway.spool import Spool
from stream.inputs.instruments.selection import Reading
from stream.inputs.mapping.log_map import FieldSource, LogMap
from tests.logs import sentence
from twin.errors import InputError


def fix(second, speed=12):
    return sentence(
        f"GPRMC,06{second // 60:02}{second % 60:02},A,4830.0,N,00715.0,W,{speed},255,120323,,"
    )


def test_angles_average_round_the_compass_and_across_the_date_line():
    averages = Averages("s", 60)
    averages.add(Reading(10, {"heading_deg": 350, "lon": 179.9, "rudder_deg": -4}))
    averages.add(Reading(20, {"heading_deg": 20, "lon": -179.7, "rudder_deg": 2}))
    (sample,) = averages.add(Reading(60, {"sog_kn": 1}))
    assert (sample.heading_deg, sample.lon, sample.rudder_deg) == approx((5, -179.9, -1))
    assert sample.time.timestamp() == 15


def test_a_sensor_that_falls_silent_stops_being_reported():
    averages = Averages("s", 60)
    readings = [Reading(t, {"sog_kn": 12} | ({"stw_kn": 11} if t < 70 else {})) for t in range(181)]
    assert [s.stw_kn for reading in readings for s in averages.add(reading)] == [11, 11, None]


@contextmanager
def following(folder, log_map=None):
    with closing(Spool(folder, 10**6)) as spool:
        source = GrowingFile(
            folder / "log", SourceContext("s", log_map or LogMap(), 60, spool.add, spool.note)
        )
        yield source, lambda: [json.loads(each) for each in spool.oldest(10**6)[2]]


def grow(source, path, text):
    with path.open("a", newline="") as file:
        file.write(text)
    while source.step():
        pass


NMEA = "".join(fix(second, speed=second // 10) for second in range(0, 600, 10))
TABLE = "Log\ntime,sog_kn\n" + "".join(f"{1678600800 + 10 * n},{n}\n" for n in range(60))


@settings(max_examples=12)
@given(st.sampled_from([NMEA, TABLE]), st.lists(st.floats(0, 1), max_size=5))
def test_a_growing_file_gives_the_same_samples_wherever_the_gateway_dies(
    tmp_path_factory, text, deaths
):
    folder = tmp_path_factory.mktemp("gateway")
    cuts = [0, *sorted(round(share * len(text)) for share in deaths), len(text)]
    for start, end in pairwise(cuts):
        with following(folder) as (source, spooled):
            middle = (start + end) // 2
            grow(source, folder / "log", text[start:middle])
            grow(source, folder / "log", text[middle:end])
            speeds = [sample["sog_kn"] for sample in spooled()]
    assert speeds == [6 * minute + 2.5 for minute in range(9)]


def test_a_rotated_file_is_read_from_its_start(tmp_path):
    with following(tmp_path) as (source, spooled):
        grow(source, tmp_path / "log", fix(0, 1))
        (tmp_path / "log").unlink()
        grow(source, tmp_path / "log", fix(60, 2) + fix(120, 3))
        assert [sample["sog_kn"] for sample in spooled()] == [1, 2]


def test_a_counter_in_a_growing_table_runs_on_from_row_to_row(tmp_path):
    log_map = LogMap(columns={"fuel_kg_h": FieldSource(column="meter", unit="kg", counter=True)})
    with following(tmp_path, log_map) as (source, spooled):
        for line in ["time,meter\n", *(f"{1678600800 + 60 * n},{10 * n}\n" for n in range(5))]:
            grow(source, tmp_path / "log", line)
        assert [sample["fuel_kg_h"] for sample in spooled()] == [600] * 3


async def speeds_from(name, talk):
    """Runs a source, and calls `talk` until it has given two samples."""
    stored = []
    setup = SourceContext(
        "s", LogMap(), 60, lambda samples, _: stored.extend(samples), lambda _: None
    )
    task = asyncio.create_task(source_named(name, setup).run())
    async with asyncio.timeout(30):
        while len(stored) < 2 and not task.done():
            await asyncio.sleep(0.05)
            talk()
    task.cancel()
    return [sample.sog_kn for sample in stored[:2]]


def test_tcp_reconnects_and_drops_the_line_that_was_cut(monkeypatch):
    monkeypatch.setattr(links, "RETRY_S", 0.01)
    visits = iter([fix(0, 1) + fix(1, 77)[:45], fix(60, 2) + fix(120, 3)])

    def serve(_, writer):
        writer.write(next(visits, "").encode())
        writer.close()

    async def run():
        async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
            port = server.sockets[0].getsockname()[1]
            return await speeds_from(f"tcp://127.0.0.1:{port}", lambda: None)

    assert asyncio.run(run()) == [1, 2]


def test_udp_takes_datagrams_with_no_line_end():
    port, lines = free_port(), (fix(60 * n, 5).strip().encode() for n in range(59))
    with socket.socket(type=socket.SOCK_DGRAM) as talker:
        run = speeds_from(
            f"udp://127.0.0.1:{port}", lambda: talker.sendto(next(lines), ("127.0.0.1", port))
        )
        assert asyncio.run(run) == [5, 5]


def test_a_multicast_group_is_joined():
    group, port = "239.255.77.1", free_port()
    lines = (b"UdPbC\0" + fix(60 * n, 5).encode() for n in range(59))  # as IEC 61162-450 sends
    with socket.socket(type=socket.SOCK_DGRAM) as talker:
        talker.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton("127.0.0.1"))
        talker.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, 0)  # never leaves this host
        source = f"udp://{group}:{port}?interface=127.0.0.1"
        run = speeds_from(source, lambda: talker.sendto(next(lines), (group, port)))
        assert asyncio.run(run) == [5, 5]


def test_a_serial_port_is_read():
    (talker, port), lines = os.openpty(), (fix(60 * n, 6).encode() for n in range(59))
    run = speeds_from(
        f"serial:{os.ttyname(port)}?baud=38400", lambda: os.write(talker, next(lines))
    )
    assert asyncio.run(run) == [6, 6]


def test_a_signal_k_server_says_which_vessel_is_ours():
    async def stream(request):
        socket = web.WebSocketResponse()
        await socket.prepare(request)
        await socket.send_json({"self": "vessels.urn:a", "roles": ["master"]})
        for minute in range(3):
            for vessel, speed_ms in (("urn:a", 1852 / 3600), ("urn:b", 9)):
                values = [{"path": "navigation.speedOverGround", "value": speed_ms}]
                updates = [{"timestamp": f"2023-03-12T06:0{minute}:00Z", "values": values}]
                await socket.send_json({"context": f"vessels.{vessel}", "updates": updates})
        return socket

    async def run():
        app = web.Application()
        app.router.add_get("/signalk/v1/stream", stream)
        runner, port = web.AppRunner(app), free_port()
        await runner.setup()
        await web.TCPSite(runner, "127.0.0.1", port).start()
        try:
            return await speeds_from(f"ws://127.0.0.1:{port}", lambda: None)
        finally:
            await runner.cleanup()

    assert asyncio.run(run()) == [1, 1]


@pytest.mark.parametrize("name", ["tcp://127.0.0.1", "mqtt://127.0.0.1:1883", "serial:x?baud=fast"])
def test_a_source_that_is_mistyped_is_refused(name):
    with pytest.raises(InputError, match="is no source"):
        links.link_to(name)


def test_advice_outlives_a_restart_and_expires_on_ship_time(tmp_path):
    advice = {
        "ship_id": "s",
        "as_of": "2023-03-12T06:00:00Z",
        "valid_until": "2023-03-12T07:00:00Z",
        "status": "ok",
        "power_kw": 3520,
        "heading_deg": 51,
    }
    shown = []
    with closing(Spool(tmp_path, 10**6)) as spool:
        first = AdviceDisplay("s", spool, shown.append)
        for each in (advice, advice | {"ship_id": "other", "power_kw": 1}, {}):
            first.take(json.dumps(each).encode())
        display = AdviceDisplay("s", spool, shown.append)
        for minutes in (10, 20, 61, 62):
            display.set_time(1678600800 + 60 * minutes)
            display.refresh()
    assert len(shown) == 2
    assert "3520 kW, heading 051" in shown[0] and shown[1].startswith("EXPIRED")
