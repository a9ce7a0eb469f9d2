// The voyage form: previews side by side, and then an order.

import { Refusal, announce, clearFaults, number, onSubmit, request, shipPath, text, time, timeText } from "./forms.js";
import { onPicked, showPreview } from "./map.js";
import { $, badge, element, figure, fill, moment } from "./text.js";

const form = $("voyage-form");
const PACES = ["arrive_by", "speed_kn", "max_fuel_t_day", "prices.time_per_h"];
const PRICES = ["fuel_per_t", "eca_fuel_per_t", "co2_per_t", "time_per_h"];
const MOST_PREVIEWS = 4;

let ship = null;
let kept = {}; // the fields of her order that the form does not show
let previews = [];
let picking = "destination";

const placeText = (place) => (place ? place.port ?? `${place.lat}, ${place.lon}` : "");

function place(words) {
  const numbers = words?.match(/^(-?\d+(?:\.\d+)?)\s*[, ]\s*(-?\d+(?:\.\d+)?)$/);
  return words && (numbers ? { lat: Number(numbers[1]), lon: Number(numbers[2]) } : { port: words });
}

const list = (name, separator) => text(form, name)?.split(separator).map((item) => item.trim()).filter(Boolean);

function order() {
  const value = {
    ...kept,
    ship_id: ship.ship_id,
    voyage_id: text(form, "voyage_id"),
    destination: place(text(form, "destination")),
    via: list("via", ";")?.map(place),
    arrive_by: time(form, "arrive_by"),
    speed_kn: number(form, "speed_kn"),
    max_fuel_t_day: number(form, "max_fuel_t_day"),
    draught_m: number(form, "draught_m"),
    avoid: list("avoid", /[,;]/),
    prices: Object.fromEntries(PRICES.map((name) => [name, number(form, `prices.${name}`)])),
  };
  if (!PACES.some((name) => text(form, name))) {
    throw new Refusal("Give a deadline, a speed, a fuel ceiling or the price of time", "arrive_by");
  }
  return value;
}

function terms(value) {
  const parts = [
    value.arrive_by && `by ${moment(value.arrive_by)}`,
    value.speed_kn && `${value.speed_kn} kn`,
    value.max_fuel_t_day && `${value.max_fuel_t_day} t/day`,
    value.draught_m && `${value.draught_m} m`,
    value.avoid && `no ${value.avoid.join(", ")}`,
  ];
  return parts.filter(Boolean).join(", ") || "economic";
}

const rating = (cii) => (cii ? `${figure(cii.attained, 2)} ${cii.rating}` : "–");
const ROWS = [
  ["", ({ advice }) => badge({ status: advice.status })],
  ["ETA, UTC", ({ advice }) => moment(advice.eta.p50)],
  ["Distance, nm", ({ advice }) => figure(advice.distance_to_go_nm)],
  ["Through", ({ advice }) => advice.passages?.join(", ") || "–"],
  ["Fuel, t", ({ figures }) => figure(figures.fuel_t, 1)],
  ["Cost", ({ figures }) => figure(figures.cost)],
  ["CO₂, t", ({ figures }) => figure(figures.co2_t, 1)],
  ["CII, voyage", ({ figures }) => rating(figures.cii)],
  ["CII, year", ({ figures }) => rating(figures.year_cii)],
  ["Worst sea, m", ({ figures }) => figure(figures.max_wave_height_m, 1)],
];

function showPreviews() {
  const row = (label, cell) => element("tr", "", element("th", "", label), ...previews.map(cell));
  $("previews").hidden = !previews.length;
  fill($("previews").querySelector("table"), element("tbody", "",
    row("", (preview) => element("th", "", preview.terms)),
    ...ROWS.map(([label, value]) => row(label, (preview) => element("td", "", value(preview))))));
  const last = previews.at(-1);
  const untaught = last && !last.taught && "Her twin has learned nothing yet, so this rests on her ship file.";
  const reasons = [...(last?.advice.reasons ?? []), untaught].filter(Boolean);
  fill($("previews").querySelector("ul"), ...reasons.map((reason) => element("li", "", reason)));
  showPreview(previews.map((preview) => preview.line));
}

function showRoute() {
  $("fixed-route").hidden = !kept.route?.length;
  $("fixed-route").querySelector("span").textContent = `She keeps to a route of ${kept.route?.length} waypoints.`;
}

export function closeVoyage() {
  if (!ship) return false;
  ship = null;
  $("voyage").hidden = true;
  document.body.classList.remove("planning");
  showPreview([]);
  $("plan").focus();
  return true;
}

// Opens on her order, if she has one. A `route` from a file takes the place of its way.
export function openVoyage(chosen, route) {
  const last = chosen.status === "arrived" ? null : chosen.order;
  [ship, kept, previews] = [chosen, { ...last }, []];
  form.reset();
  clearFaults(form);
  const values = {
    ...last,
    voyage_id: last?.voyage_id ?? new Date().toISOString().slice(0, 16).replace(/\D/g, "").replace(/(\d{8})/, "$1-"),
    destination: placeText(route ? route.at(-1) : last?.destination),
    via: route ? "" : last?.via?.map(placeText).join("; "),
    arrive_by: timeText(last?.arrive_by),
    avoid: last?.avoid?.join(", "),
    ...Object.fromEntries(PRICES.map((name) => [`prices.${name}`, last?.prices?.[name]])),
  };
  if (route) kept.route = route;
  for (const input of form.querySelectorAll("input")) input.value = values[input.name] ?? "";
  $("voyage-title").textContent = `${last ? "Amend the voyage" : "Plan a voyage"} of ${chosen.name}`;
  $("voyage-order").textContent = last ? "Amend the order" : "Give the order";
  $("voyage").hidden = false;
  document.body.classList.add("planning");
  showRoute();
  showPreviews();
  form.elements.destination.focus();
}

export const plannedShip = () => ship?.ship_id;

onSubmit(form, async (action) => {
  const [value, { ship_id, name }] = [order(), ship];
  if (action === "order") {
    await request("PUT", shipPath(ship_id, "/order"), value);
    announce(`The order for ${name} is on its way.`);
    return closeVoyage();
  }
  const departure = { from: place(text(form, "from")), depart: time(form, "depart") };
  const quote = await (await request("POST", "page/quotes", { ...value, ...departure })).json();
  if (ship?.ship_id !== ship_id) return;
  previews = [...previews.slice(1 - MOST_PREVIEWS), { ...quote, terms: terms(value) }];
  showPreviews();
  $("previews").scrollIntoView({ block: "nearest" });
});

form.addEventListener("focusin", ({ target }) => {
  if (["from", "destination", "via"].includes(target.name)) picking = target.name;
});
onPicked((lat, lon) => {
  if (!ship) return;
  const input = form.elements[picking];
  const before = picking === "via" && input.value.trim() ? `${input.value}; ` : "";
  input.value = `${before}${lat.toFixed(2)}, ${lon.toFixed(2)}`;
});
$("fixed-route").querySelector("button").onclick = () => {
  delete kept.route;
  showRoute();
};
$("voyage-close").onclick = closeVoyage;
