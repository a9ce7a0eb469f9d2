"""A server on loopback with the layouts of NOAA and ECMWF, and the faults that a test asks for."""

import json
import re
import threading
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np

from tests.forecasts import grib

LAT, LON = np.arange(90.0, -91, -10), np.arange(0.0, 360, 10)
# By short name: NOAA's name and level, and the range of the values.
FIELDS = {
    "10u": ("UGRD:10 m above ground", -20, 20),
    "10v": ("VGRD:10 m above ground", -20, 20),
    "ci": ("ICEC:surface", 0, 1),
    "swh": ("HTSGW:surface", 0.5, 9),
    "perpw": ("PERPW:surface", 4, 15),
    "dirpw": ("DIRPW:surface", 1, 359),
    "mwd": ("", 1, 359),
    "pp1d": ("", 4, 15),
    "2t": ("TMP:2 m above ground", 270, 300),
}
UNWANTED = ["2t"] * 5


@cache
def field(name, cycle, step_h):
    random = np.random.default_rng([list(FIELDS).index(name), int(cycle.timestamp()), step_h])
    values = random.uniform(*FIELDS[name][1:], (LAT.size, LON.size))
    date = {"dataDate": int(f"{cycle:%Y%m%d}"), "dataTime": 100 * cycle.hour, "step": step_h}
    return grib(values, 2, LAT, LON, shortName=name, **date)


class Mirror(ThreadingHTTPServer):
    """`fault(path)` may return an HTTP status, "page", "cut" or "whole" for each request."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.files, self.requests, self.sent_bytes = {}, [], 0
        self.fault = lambda path: None

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def add_gfs(self, cycle, steps_h):
        day, run = f"/gfs.{cycle:%Y%m%d}/{cycle:%H}", f"t{cycle:%H}z"
        for step_h in steps_h:
            air = f"{day}/atmos/gfs.{run}.pgrb2.0p25.f{step_h:03}"
            sea = f"{day}/wave/gridded/gfswave.{run}.global.0p25.f{step_h:03}.grib2"
            for path, names in (
                (air, [*UNWANTED, "10u", "10v", *UNWANTED, "ci"]),
                (sea, ["2t", "swh", "perpw", "dirpw", *UNWANTED]),
            ):
                self.files[f"{path}.idx"] = "".join(
                    f"{n}:{start}:d={cycle:%Y%m%d%H}:{FIELDS[name][0]}:{step_h} hour fcst:\n"
                    for n, (name, start, _) in enumerate(self._add(path, names, cycle, step_h), 1)
                ).encode()

    def add_ecmwf(self, cycle, steps_h):
        for step_h in steps_h:
            for stream, names in (
                ("oper", ["10v", *UNWANTED, "10u", *UNWANTED]),
                ("wave", ["mwd", *UNWANTED, "swh", "pp1d"]),
            ):
                folder = f"/{cycle:%Y%m%d}/{cycle:%H}z/ifs/0p25/{stream}"
                stem = f"{folder}/{cycle:%Y%m%d%H}0000-{step_h}h-{stream}-fc"
                self.files[f"{stem}.index"] = "".join(
                    json.dumps({"param": name, "_offset": start, "_length": size}) + "\n"
                    for name, start, size in self._add(f"{stem}.grib2", names, cycle, step_h)
                ).encode()

    def _add(self, path, names, cycle, step_h):
        messages = [field(name, cycle, step_h) for name in names]
        self.files[path], sizes = b"".join(messages), list(map(len, messages))
        return zip(names, np.cumsum([0, *sizes[:-1]]).tolist(), sizes, strict=True)


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        fault, status = self.server.fault(self.path) or None, 200
        body = self.server.files.get(self.path)
        wanted = re.fullmatch(r"bytes=(\d+)-(\d*)", self.headers.get("Range", ""))
        if fault == "page":
            body = b"<html><body>Over rate limit</body></html>"
        elif isinstance(fault, int) or body is None:
            status, body = fault if isinstance(fault, int) else 404, b""
        elif wanted and fault != "whole":
            status, body = 206, body[int(wanted[1]) : int(wanted[2] or len(body)) + 1]
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        if status == 429:
            self.send_header("Retry-After", "77")
        self.end_headers()
        self.server.sent_bytes += len(body)
        self.wfile.write(body[: len(body) // 2] if fault == "cut" else body)

    def log_message(self, *_):
        pass
