"""Where each provider keeps its forecasts, and how to read its index files."""

import json
from bisect import bisect_left
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import NamedTuple

from twin.errors import InputError


class ByteRange(NamedTuple):
    """Where a GRIB message lies in its file."""

    start: int
    end: int | None  # exclusive. None: to the end of the file


class Product(NamedTuple):
    """A series of files, one for each step, and the fields that planning takes from it."""

    path: str  # a template of `cycle`, a datetime, and `step`, in hours
    fields: tuple[str, ...]
    daily_fields: tuple[str, ...] = ()  # slow ones, taken at every 24th hour

    def fields_at(self, step_h: int) -> tuple[str, ...]:
        """The names of the fields to download for a lead of `step_h` hours."""
        return self.fields + (self.daily_fields if step_h % 24 == 0 else ())


@dataclass(frozen=True)
class Provider:
    """A source of global forecasts that needs no account."""

    name: str
    credit: str
    mirrors: tuple[str, ...]
    products: Mapping[str, Product]
    index_path: Callable[[str], str]
    read_index: Callable[[str], dict[str, ByteRange]]  # raises ValueError for any other text
    three_hourly_to_h: int  # later steps are six-hourly
    length_h: Mapping[int, int]  # by the hour of issue
    requests_per_min: int
    stale_after_h: float  # the newest cycle is never this old while the provider is on time

    def steps_h(self, cycle: datetime, hours: int | None = None) -> list[int]:
        """The steps to fetch: all of the cycle's, or as many as cover `hours`."""
        last_h = self.length_h[cycle.hour]
        steps = [h for h in range(0, last_h + 1, 3) if h <= self.three_hourly_to_h or h % 6 == 0]
        return steps if hours is None else steps[: bisect_left(steps, hours) + 1]

    def configured(self, mirrors: list[str] | None, paths: list[str] | None) -> "Provider":
        """A copy with other base URLs, and other path templates, each given as `PRODUCT=PATH`."""
        products = dict(self.products)
        for name, _, path in (text.partition("=") for text in paths or ()):
            if name not in products or not path:
                raise InputError(f"give a path as PRODUCT=PATH, for {' or '.join(products)}")
            try:
                path.format(cycle=datetime.now(UTC), step=0)
            except (LookupError, ValueError, AttributeError, TypeError):
                example = products[name].path
                raise InputError(f"{path!r} is not a path template like {example!r}") from None
            products[name] = products[name]._replace(path=path)
        for url in mirrors or ():
            if not url.startswith(("http://", "https://")):
                raise InputError(f"{url!r} is not a base URL like {self.mirrors[0]}")
        return replace(self, mirrors=tuple(mirrors or self.mirrors), products=products)


def read_wgrib_index(text: str) -> dict[str, ByteRange]:
    """The fields of NOAA's `.idx`, by `NAME:level`. Each ends where the next message starts."""
    rows = [line.split(":") for line in text.splitlines() if line.strip()]
    if not rows or any(len(row) < 6 for row in rows):
        raise ValueError("it is no index")
    starts = sorted({int(row[1]) for row in rows})
    ends = dict(zip(starts, [*starts[1:], None], strict=True))
    # Where a name comes twice, the first is the instant's value and the second an average.
    return {f"{row[3]}:{row[4]}": ByteRange(int(row[1]), ends[int(row[1])]) for row in rows[::-1]}


def read_ecmwf_index(text: str) -> dict[str, ByteRange]:
    """The fields of ECMWF's `.index`, by their short names."""
    try:
        rows = [json.loads(line) for line in text.splitlines() if line.strip()]
        return {
            row["param"]: ByteRange(int(row["_offset"]), int(row["_offset"]) + int(row["_length"]))
            for row in rows[::-1]
        }
    except (KeyError, TypeError):
        raise ValueError("it is no index") from None


GFS = Provider(
    name="gfs",
    credit="Forecast: NOAA/NCEP GFS and GFS-Wave, in the public domain.",
    mirrors=(
        "https://noaa-gfs-bdp-pds.s3.amazonaws.com",
        "https://nomads.ncep.noaa.gov/pub/data/nccf/com/gfs/prod",
    ),
    products={
        "atmosphere": Product(
            "gfs.{cycle:%Y%m%d/%H}/atmos/gfs.t{cycle:%H}z.pgrb2.0p25.f{step:03}",
            ("UGRD:10 m above ground", "VGRD:10 m above ground"),
            ("ICEC:surface",),
        ),
        "waves": Product(
            "gfs.{cycle:%Y%m%d/%H}/wave/gridded/gfswave.t{cycle:%H}z.global.0p25.f{step:03}.grib2",
            ("HTSGW:surface", "PERPW:surface", "DIRPW:surface"),
        ),
    },
    index_path=lambda path: f"{path}.idx",
    read_index=read_wgrib_index,
    three_hourly_to_h=120,
    length_h=dict.fromkeys((0, 6, 12, 18), 384),
    requests_per_min=100,  # NOMADS allows 120
    stale_after_h=18,  # 5.5 hours to publish, and one cycle missed
)

_ECMWF_PATH = "{cycle:%Y%m%d/%H}z/ifs/0p25/STREAM/{cycle:%Y%m%d%H}0000-{step}h-STREAM-fc.grib2"
ECMWF = Provider(
    name="ecmwf",
    credit="Forecast: ECMWF open data (www.ecmwf.int), CC BY 4.0. Values are rounded to 16 bits.",
    mirrors=(
        "https://data.ecmwf.int/forecasts",
        "https://ecmwf-forecasts.s3.eu-central-1.amazonaws.com",
        "https://storage.googleapis.com/ecmwf-open-data",
    ),
    products={
        "atmosphere": Product(_ECMWF_PATH.replace("STREAM", "oper"), ("10u", "10v")),
        "waves": Product(_ECMWF_PATH.replace("STREAM", "wave"), ("swh", "mwd", "pp1d")),
    },
    index_path=lambda path: path.removesuffix(".grib2") + ".index",
    read_index=read_ecmwf_index,
    three_hourly_to_h=144,
    length_h={0: 240, 6: 90, 12: 240, 18: 90},
    requests_per_min=300,  # our choice
    stale_after_h=24,  # 9 hours to publish, and 12 between the long cycles
)


def provider_named(name: str) -> Provider:
    """`GFS` or `ECMWF`. Raises `InputError` for any other name."""
    for provider in (GFS, ECMWF):
        if provider.name == name.strip().lower():
            return provider
    raise InputError(f"no forecast source {name!r}: use gfs or ecmwf")
