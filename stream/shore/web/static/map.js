// The map: land, waves, ships, tracks and plans.

import { $, element, fill, moment, nameIn, seconds, theme } from "./text.js";

const WAVE_STEP_S = 1800;
const NAME_PX = { x: 100, y: 16, off: 22 };
const LEGEND_PX = 130;
const map = L.map("map", { minZoom: 1, maxZoom: 11, zoomSnap: 0.25 }).setView([25, -20], 2);
map.attributionControl.setPrefix("Leaflet");
map.createPane("waves").style.zIndex = 150; // under the land
const land = L.tileLayer("page/land/{z}/{x}/{y}.png?theme={theme}", {
  theme,
  attribution: "Coastline GSHHG · Not for navigation",
}).addTo(map);
map.createPane("chart").style.zIndex = 160; // over the waves, and under the land
const chart = L.tileLayer("page/chart/{z}/{x}/{y}.png?theme={theme}", {
  theme,
  pane: "chart",
  minZoom: 3,
  attribution: "Teal: under 20 m · Magenta: lanes · Green: ECA · Orange: risk · NOAA, © OpenStreetMap",
}).addTo(map);
const lines = L.layerGroup().addTo(map);
const previews = L.layerGroup().addTo(map);
const markers = new Map();
let waves = { url: null, layer: null, loading: false };
let framed;

export const onMoved = (listener) => map.on("moveend", listener);
export const onPicked = (listener) => map.on("click", ({ latlng }) => listener(latlng.lat, latlng.wrap().lng));
// Leaflet's own redraw() asks for tiles at the fractional zoom.
export const redrawLand = () => [land, chart].forEach((layer) => layer.remove().addTo(map));
export const box = () => map.getBounds().pad(0.1).toBBoxString();
new ResizeObserver(() => map.invalidateSize()).observe($("map"));

// The map repeats east and west. Each thing is drawn on the copy in view, and in one piece.
const near = (lon, to) => lon + 360 * Math.round((to - lon) / 360);

function unwrapped(points, lon) {
  return points.map((point) => [point[0], (lon = near(point[1], lon))]);
}

function routeOf(line, lon) {
  return {
    track: unwrapped([...line.track].reverse(), lon),
    plan: unwrapped(line.plan, lon),
  };
}

// Frames the fleet at first, and then each ship as it is chosen.
function frame(ships, view) {
  const id = view.chosen?.ship_id ?? null;
  if (framed === id || !ships.length) return;
  framed = id;
  const shown = id === null ? ships : ships.filter((ship) => ship.ship_id === id);
  if (!shown.length) return;
  const sum = (f) => shown.reduce((total, ship) => total + f((ship.lon * Math.PI) / 180), 0);
  const middle = (Math.atan2(sum(Math.sin), sum(Math.cos)) * 180) / Math.PI;
  const points = shown.flatMap((ship) => {
    const lon = near(ship.lon, middle);
    const line = view.lines.find((each) => each.ship_id === ship.ship_id);
    return [[ship.lat, lon], ...(line ? Object.values(routeOf(line, lon)).flat() : [])];
  });
  map.invalidateSize();
  map.fitBounds(points, {
    paddingTopLeft: [36, 36],
    paddingBottomRight: [36, view.forecast && innerWidth > 520 ? LEGEND_PX : 36],
    maxZoom: points.length > 1 ? 9 : 6,
    animate: false,
  });
}

function marker(ship) {
  if (!markers.has(ship.ship_id)) {
    const body = element("div", "", element("i"), nameIn("span", ""));
    const icon = L.divIcon({ html: body, className: "", iconSize: [30, 30] });
    const pin = L.marker([0, 0], { icon, keyboard: false, riseOnHover: true }).addTo(map);
    pin.on("click", () => (location.hash = encodeURIComponent(ship.ship_id)));
    markers.set(ship.ship_id, { pin, body });
  }
  return markers.get(ship.ship_id);
}

// Where names have room, below or above their ships: the chosen one first, and then the more urgent.
function namedShips(ships, view, centre) {
  const drawn = new Set(view.lines.map((line) => line.ship_id));
  const chosen = (ship) => ship.ship_id === view.chosen?.ship_id;
  const places = new Map();
  const shown = ships.filter((s) => drawn.has(s.ship_id)).sort((a, b) => chosen(b) - chosen(a));
  const pins = shown.map((ship) => map.project([ship.lat, near(ship.lon, centre)]));
  for (const [number, ship] of shown.entries()) {
    const { x, y } = pins[number];
    const options = [false, true].map((above) => ({ x, y: y + (above ? -1 : 1) * NAME_PX.off, above }));
    const apart = (at, width) => (other) =>
      Math.abs(other.x - at.x) > width || Math.abs(other.y - at.y) > NAME_PX.y;
    const clear = (at) =>
      pins.every(apart(at, NAME_PX.x / 2)) && [...places.values()].every(apart(at, NAME_PX.x));
    const place = options.find(clear) ?? (chosen(ship) && options[0]);
    if (place) places.set(ship.ship_id, place);
  }
  return places;
}

function drawShips(ships, view) {
  const centre = map.getCenter().lng;
  const named = namedShips(ships, view, centre);
  $("map").classList.toggle("crowded", ships.length > 100 && map.getZoom() < 5);
  for (const ship of ships) {
    const known = marker(ship);
    const chosen = ship.ship_id === view.chosen?.ship_id;
    const at = [ship.lat, near(ship.lon, centre)];
    const name = named.get(ship.ship_id);
    const stale = ship.stale || ship.unplanned;
    const flags = { chosen, stale, named: name, above: name?.above, still: !ship.advice };
    const classes = ["vessel", ship.attention, ...Object.keys(flags).filter((key) => flags[key])];
    const look = JSON.stringify([at, classes, ship.heading_deg, ship.name]);
    if (known.look === look) continue;
    known.look = look;
    known.body.className = classes.join(" ");
    known.body.firstChild.style.rotate = `${ship.heading_deg ?? 0}deg`;
    known.body.lastChild.textContent = ship.name;
    known.pin.setLatLng(at).setZIndexOffset(chosen ? 2e4 : ship.attention === "critical" ? 1e4 : 0);
  }
  const present = new Set(ships.map((ship) => ship.ship_id));
  for (const [id, { pin }] of markers) {
    if (!present.has(id) && markers.delete(id)) pin.remove();
  }
}

function drawLines(view) {
  lines.clearLayers();
  for (const line of view.lines) {
    const ship = view.ships.find((each) => each.ship_id === line.ship_id);
    if (ship?.lat == null) continue;
    const at = L.latLng(ship.lat, near(ship.lon, map.getCenter().lng));
    const chosen = line.ship_id === view.chosen?.ship_id;
    const style = (kind) => ({
      className: `${kind} ${chosen ? "chosen" : view.chosen ? "other" : ""}`,
      interactive: false,
    });
    const { track, plan } = routeOf(line, at.lng);
    L.polyline([at, ...track], style("track")).addTo(lines);
    if (!plan.length) continue;
    L.polyline(plan, style("plan")).addTo(lines);
    L.circleMarker(plan.at(-1), { ...style("goal"), radius: chosen ? 6 : 4 }).addTo(lines);
    if (ship.ahead) L.circleMarker(at, { ...style("ghost"), radius: 5 }).addTo(lines);
  }
}

// Draws the routes of previews, the newest boldest, and brings them into view.
export function showPreview(routes) {
  previews.clearLayers();
  const drawn = routes.filter((route) => route.length).map((route) => unwrapped(route, map.getCenter().lng));
  for (const route of drawn) {
    const className = route === drawn.at(-1) ? "preview chosen" : "preview";
    L.polyline(route, { className, interactive: false }).addTo(previews);
  }
  if (drawn.length) map.fitBounds(drawn.flat(), { padding: [30, 30], maxZoom: 9, animate: false });
}

// The chosen ship's time, or else the fleet's: in a demo or a replay, that is not the wall's.
function clock(ships, view) {
  const heard = (view.chosen?.as_of ? [view.chosen] : ships).filter((ship) => ship.as_of);
  const sailing = heard.filter((ship) => ship.advice && !ship.stale);
  const times = (sailing.length ? sailing : heard).map((ship) => seconds(ship.as_of) + ship.age_s);
  return times.sort((a, b) => a - b)[times.length >> 1] ?? Date.now() / 1000;
}

function drawWaves(view, time_s) {
  $("weather").hidden = !view.forecast;
  if (!view.forecast) return;
  const hours = Number($("ahead").value);
  $("wave-time").textContent = `${moment(time_s * 1000)} UTC${hours ? `, in ${hours} h` : ""}`;
  const { metres, colours } = view.wave_scale;
  $("scale").style.backgroundImage = `linear-gradient(90deg, #${colours[theme()].join(", #")})`;
  fill($("ticks"), ...metres.map((m) => element("span", "", m === metres.at(-1) ? `${m} m` : m)));

  const { version } = view.forecast;
  const url = `page/waves.png?box=${box()}&time=${time_s}&theme=${theme()}&forecast=${version}`;
  if (url === waves.url || waves.loading) return;
  const old = waves.layer;
  const layer = L.imageOverlay(url, map.getBounds().pad(0.1), { pane: "waves", opacity: 0 });
  waves = { url, layer, loading: true };
  layer.on("load error", (event) => {
    old?.remove();
    layer.setOpacity(1);
    waves = { url: event.type === "load" ? url : null, layer, loading: false };
  });
  layer.addTo(map);
}

// The time that the map shows, with "Look ahead" added.
export function shownTime(view) {
  const time_s = clock(view.ships, view) + 3600 * $("ahead").value;
  return Math.round(time_s / WAVE_STEP_S) * WAVE_STEP_S;
}

// Looking ahead, each ship moves along her plan. One with no plan stays, and is dimmed.
function moved(ship) {
  if (!Number($("ahead").value)) return ship;
  return ship.ahead ? { ...ship, lat: ship.ahead[0], lon: ship.ahead[1] } : { ...ship, unplanned: true };
}

export function showMap(view) {
  const ships = view.ships.filter((ship) => ship.lat != null);
  frame(ships, view);
  drawShips(ships.map(moved), view);
  drawLines(view);
  drawWaves(view, shownTime(view));
}
