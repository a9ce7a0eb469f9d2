"""`shiptwin chart`, against a server of the test's own."""

import io
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
import xarray as xr
from PIL import Image

from control.chart import layers, relief, schemes
from stream.cli import chart
from stream.inputs.fetch import resume
from stream.inputs.fetch.chart_layers import SOUNDINGS
from stream.shore.figures.chart_layers import COLOURS, chart_tile
from twin.errors import InputError

REEF = {"geometry": {"type": "LineString", "coordinates": [[179.8, 25], [-179.8, 25]]}}
WAY = {
    "type": "way",
    "tags": {"seamark:type": "separation_lane"},
    "geometry": [
        {"lat": 42.88, "lon": -9.8},
        {"lat": 43.2, "lon": -9.8},
        {"lat": 43.4, "lon": -9.7},
    ],
}
REEFS = json.dumps({"features": [REEF] * 200}).encode()


class Provider(BaseHTTPRequestHandler):
    """Serves `server.body`, and hangs up halfway through its first `server.cuts` answers."""

    def do_GET(self):
        server, start = self.server, 0
        if server.ranges and self.headers["If-Range"] == server.tag:
            start = int(self.headers["Range"].removeprefix("bytes=").rstrip("-"))
        server.starts.append(start)
        rest = server.body[start:]
        self.send_response(server.status or (206 if start else 200))
        self.send_header("ETag", server.tag)
        self.send_header("Content-Length", str(len(rest)))
        self.send_header(
            "Content-Range", f"bytes {start}-{len(server.body) - 1}/{len(server.body)}"
        )
        self.end_headers()
        self.wfile.write(rest[: len(rest) // 2] if len(server.starts) <= server.cuts else rest)

    def log_message(self, *_):
        pass


def forget():
    for remembered in (layers.downloads, layers.edition, schemes.lanes):
        remembered.cache_clear()


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setattr(layers, "downloads_folder", lambda: tmp_path / "downloads")
    monkeypatch.setattr(resume, "PAUSES_S", (0,))
    forget()
    with ThreadingHTTPServer(("127.0.0.1", 0), Provider) as server:
        vars(server).update(body=REEFS, tag='"1"', cuts=0, starts=[], ranges=True, status=None)
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()
    monkeypatch.undo()
    forget()


def globe(path, flip=False):
    """Laid out as ETOPO 2022 is, with cells between whole degrees, but six times as coarse."""
    lat, lon = np.arange(1800) / 10 - 89.95, np.arange(3600) / 10 - 179.95
    height = np.full((1800, 3600), -4000, np.int16)
    for at_lat, at_lon, least_m, most_m in (*SOUNDINGS, (25, -30, -12, -12)):
        height[np.ix_(abs(lat - at_lat) < 0.5, abs(lon - at_lon) < 0.5)] = (least_m + most_m) / 2
    grid = xr.Dataset({"z": (("lat", "lon"), height[::-1] if flip else height)})
    grid.assign_coords(lat=lat, lon=lon).to_netcdf(path, encoding={"z": {"zlib": True}})
    return path


def test_each_layer_is_listed_with_its_origin_and_age(server, capsys):
    chart.command(as_json=True)
    listed = {layer["name"]: layer for layer in json.loads(capsys.readouterr().out)["layers"]}
    assert set(listed) == {"land", "relief", "reefs", "lanes", "passages", "ice", "areas", "ports"}
    assert "NOAA" in listed["relief"]["origin"] and listed["relief"]["age_days"] > 3650


def test_downloaded_layers_take_the_place_of_the_built_in_ones(server, tmp_path):
    before = layers.edition()
    chart.command(["reefs"], server.url)
    server.body = globe(tmp_path / "globe.nc").read_bytes()
    chart.command(["relief"], server.url)
    server.body = json.dumps({"elements": [WAY]}).encode()
    chart.command(["lanes"], server.url)
    forget()
    depths = relief._derive().at([25, 25, 25, 25], [-30, -31, 180, 0])
    assert depths.tolist() == [12, relief.DEEP, relief.DANGER, relief.DEEP]
    assert schemes.lanes()[0].track[0] == (42.88, -9.8)
    assert "new_york" in {lane.scheme for lane in schemes.lanes()}
    assert layers.edition() != before

    chart.command(remove=["all"])
    forget()
    assert layers.edition() == before


def test_a_download_goes_on_from_where_it_stopped(server):
    server.cuts = 3
    with pytest.raises(InputError, match="Run it again to resume"):
        chart.command(["reefs"], server.url)
    chart.command(["reefs"], server.url)
    assert server.starts == sorted(set(server.starts)) and len(server.starts) == 4
    assert len(json.loads(layers.downloaded("reefs").read_text())) == 200


@pytest.mark.parametrize("change", [{"tag": '"2"'}, {"ranges": False}])
def test_it_starts_afresh_if_the_file_has_changed_or_ranges_are_ignored(server, change):
    server.cuts = 2
    with pytest.raises(InputError):
        chart.command(["reefs"], server.url)
    vars(server).update(change, body=json.dumps({"features": [REEF] * 300}).encode())
    chart.command(["reefs"], server.url)
    assert len(json.loads(layers.downloaded("reefs").read_text())) == 300


@pytest.mark.parametrize(
    ("layer", "answer", "cause"),
    [
        ("reefs", {"status": 404}, "404"),
        ("reefs", {"body": b"<html>Sign in</html>"}, "not whole JSON"),
        ("reefs", {"body": REEFS.replace(b"179.8, 25", b"25, 179.8")}, "off the globe"),
        ("lanes", {"body": b'{"elements": [], "remark": "timed out"}'}, "incomplete: timed out"),
        ("lanes", {}, "holds no traffic lanes"),
        ("relief", {}, "can't be used as the relief"),
    ],
)
def test_a_wrong_answer_is_refused_and_changes_nothing(server, layer, answer, cause):
    vars(server).update(answer)
    with pytest.raises(InputError, match=cause):
        chart.command([layer], server.url)
    assert layers.downloads() == {}


def test_a_relief_that_is_upside_down_is_refused(server, tmp_path):
    with pytest.raises(InputError, match="where the Earth's is"):
        chart.command(["relief"], file=globe(tmp_path / "globe.nc", flip=True))


def test_a_tile_of_the_page_shows_shoals_and_lanes_and_leaves_the_ocean_clear():
    def colours(x, y):
        pixels = np.array(Image.open(io.BytesIO(chart_tile("day", 6, x, y)))).reshape(-1, 4)
        return {f"#{bytes(pixel).hex()}" for pixel in np.unique(pixels, axis=0) if pixel[3]}

    assert colours(32, 21) >= {COLOURS["shallow"], COLOURS["lane"] + "b0"}  # the Dover Strait
    assert colours(25, 26) == set()
