"""The kinds of panel, in Grafana's JSON. Every query is InfluxQL, which 1.x and 2.x both run."""

from typing import Any

Json = dict[str, Any]

SOURCE = {"type": "influxdb", "uid": "shiptwin"}
SCHEMA_VERSION = 42  # Grafana 12.3's
COLUMNS, ROW_HEIGHT, STAT_HEIGHT = 24, 9, 4
_LEGEND = {"showLegend": True, "displayMode": "list", "placement": "bottom", "calcs": []}
_CHART = {"legend": _LEGEND, "tooltip": {"mode": "multi", "sort": "none"}}
_COLOURS = {
    "green": ("ok", "A", "B", "cleared"),
    "yellow": ("C", "degraded"),
    "orange": ("late", "D", "warning"),
    "red": ("unsafe", "E", "critical"),
    "blue": ("pilotage", "arrived", "info"),
}
_WORDS = {word: {"color": colour} for colour, words in _COLOURS.items() for word in words}
_BY_WORD = [{"type": "value", "options": _WORDS}]
_TO_VOYAGE = "/d/shiptwin-voyage?var-ship=${__value.raw:percentencode}&${__url_time_range}"


def target(query: str, form: str, name: str = "A", alias: str = "$col") -> Json:
    model = {"refId": name, "query": query, "rawQuery": True, "resultFormat": form}
    return model | {"alias": alias, "datasource": SOURCE}


def _panel(kind: str, title: str, width: int, targets: list[Json], options: Json) -> Json:
    return {
        "type": kind,
        "title": title,
        "gridPos": {"w": width, "h": STAT_HEIGHT if kind == "stat" else ROW_HEIGHT},
        "datasource": SOURCE,
        "targets": targets,
        "options": options,
        "fieldConfig": {"defaults": {}, "overrides": []},
    }


def _override(panel: Json, field: str, **properties: object) -> None:
    """In the properties' names, `_` stands for Grafana's dot."""
    values = [{"id": name.replace("_", "."), "value": value} for name, value in properties.items()]
    matcher = {"id": "byName", "options": field}
    panel["fieldConfig"]["overrides"].append({"matcher": matcher, "properties": values})


def _fixed(colour: str) -> Json:
    return {"mode": "fixed", "fixedColor": colour}


def _hide(panel: Json, *fields: str) -> None:
    hidden = {"excludeByName": dict.fromkeys(fields, True)}
    panel["transformations"] = [{"id": "organize", "options": hidden}]


def _band(panel: Json, low: str, middle: str, high: str) -> None:
    blue = _fixed("blue")
    _override(
        panel, high, custom_fillBelowTo=low, custom_fillOpacity=20, custom_lineWidth=0, color=blue
    )
    _override(panel, low, custom_lineWidth=0, color=blue)
    _override(panel, middle, color=blue)


def stat(title: str, query: str, unit: str = "none", alarm: float | None = None) -> Json:
    """One figure, which turns orange from `alarm`."""
    options = {
        "reduceOptions": {"calcs": ["lastNotNull"]},
        "colorMode": "value",
        "graphMode": "none",
    }
    panel = _panel("stat", title, 4, [target(query, "time_series")], options)
    steps: list[Json] = [{"value": None, "color": "text"}]
    steps += [] if alarm is None else [{"value": alarm, "color": "orange"}]
    thresholds = {"mode": "absolute", "steps": steps}
    panel["fieldConfig"]["defaults"] = {"unit": unit, "thresholds": thresholds}
    return panel


def series(
    title: str,
    unit: str,
    *queries: str,
    alias: str = "$col",
    band: tuple[str, str, str] | None = None,
    interval: str = "10m",
    **style: object,
) -> Json:
    """Lines over time. `band` names the low edge, the line and the high edge."""
    targets = [
        target(q, "time_series", name, alias) for name, q in zip("AB", queries, strict=False)
    ]
    panel = _panel("timeseries", title, 12, targets, _CHART) | {"interval": interval}
    panel["fieldConfig"]["defaults"] = {"unit": unit, "custom": {"lineWidth": 2} | style}
    if band:
        _band(panel, *band)
    return panel


def curve(title: str, query: str, x: str) -> Json:
    """The columns Low, Learned, High and Prior, against the column `x`."""
    panel = _panel("trend", title, 12, [target(query, "table")], _CHART | {"xField": x})
    panel["fieldConfig"]["defaults"] = {"custom": {"lineWidth": 2, "showPoints": "never"}}
    _hide(panel, "Time", "point")
    _band(panel, "Low", "Learned", "High")
    _override(
        panel, "Prior", color=_fixed("text"), custom_lineStyle={"fill": "dash", "dash": [8, 8]}
    )
    return panel


def table(
    title: str, query: str, width: int = 12, worst: str = "Time", units: Json | None = None
) -> Json:
    """Sorted by the column `worst`, highest first."""
    options = {"showHeader": True, "sortBy": [{"displayName": worst, "desc": True}]}
    panel = _panel("table", title, width, [target(query, "table")], options)
    for field in ("Status", "Severity", "Rating"):
        if f'"{field}"' in query:
            _override(panel, field, mappings=_BY_WORD, custom_cellOptions={"type": "color-text"})
    if "GROUP BY ship_id" in query:
        _override(panel, "ship_id", links=[{"title": "Voyage", "url": _TO_VOYAGE}])
    for field, unit in (units or {}).items():
        _override(panel, field, unit=unit)
    return panel


def chart(title: str, layers: dict[str, tuple[str, str]], width: int = 12) -> Json:
    """A map. Each layer is a query with lat and lon, and a colour or else the column "Status"."""
    targets, markers = [], []
    for name, (label, (query, colour)) in zip("AB", layers.items(), strict=False):
        targets.append(target(query, "table", name))
        by_status = colour == "Status"
        style = {"color": {"field" if by_status else "fixed": colour}, "opacity": 0.9}
        markers.append(
            {
                "type": "markers",
                "name": label,
                "filterData": {"id": "byRefId", "options": name},
                "location": {"mode": "coords", "latitude": "lat", "longitude": "lon"},
                "config": {
                    "style": style | {"size": {"fixed": 7 if by_status else 3}},
                    "showLegend": False,
                },
                "tooltip": True,
            }
        )
    options = {
        "view": {"id": "fit", "allLayers": True, "padding": 15, "zoom": 8},
        "basemap": {"type": "osm-standard", "name": "Base map"},  # the default one needs a key
        "controls": {"showZoom": True, "showAttribution": True},
        "tooltip": {"mode": "details"},
        "layers": markers,
    }
    panel = _panel("geomap", title, width, targets, options)
    if any(colour == "Status" for _, colour in layers.values()):
        _override(panel, "Status", mappings=_BY_WORD)
    return panel


def dashboard(name: str, title: str, since: str, panels: list[Json]) -> Json:
    """Lays the panels out in rows. One whose queries name $ship gets a list of ships."""
    x = y = 0
    for number, panel in enumerate(panels, start=1):
        place = panel["gridPos"]
        panel |= {"id": number, "gridPos": place | {"x": x, "y": y}}
        x = (x + place["w"]) % COLUMNS
        y += 0 if x else place["h"]
    ships = {
        "type": "query",
        "name": "ship",
        "label": "Ship",
        "datasource": SOURCE,
        "query": 'SHOW TAG VALUES FROM "twin" WITH KEY = "ship_id"',
        "refresh": 1,  # when the dashboard loads
        "sort": 1,
    }
    others = {
        "type": "dashboards",
        "title": "Shiptwin",
        "tags": ["shiptwin"],
        "includeVars": True,
        "keepTime": False,
        "asDropdown": False,
        "targetBlank": False,
        "icon": "dashboard",
        "tooltip": "",
    }
    return {
        "uid": f"shiptwin-{name}",
        "title": title,
        "tags": ["shiptwin"],
        "schemaVersion": SCHEMA_VERSION,
        "timezone": "utc",
        "time": {"from": f"now-{since}", "to": "now"},
        "refresh": "1m",
        "graphTooltip": 1,  # a shared crosshair
        "links": [others],
        "templating": {"list": [ships] if "${ship" in str(panels) else []},
        "panels": panels,
    }
