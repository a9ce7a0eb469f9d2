// What a ship burns: her speed table and her hull's report. They are fetched when the part is opened.

import { $, element, figure, fill } from "./text.js";

const FORCES = [0, 4, 5, 6, 7];
const LOADINGS = { laden: "Laden", ballast: "In ballast", light: "Light" };
const REFRESH_MS = 60000;
const RETRY_MS = 10000;

let shown = { id: null };
let prices = new URLSearchParams();

const row = (tag, ...cells) => element("tr", "", ...cells.map((cell) => element(tag, "", cell)));

function cell(point) {
  if (!point.attainable) return element("td", "outside", "–");
  const digits = point.fuel_t_day >= 50 ? 0 : point.fuel_t_day >= 1 ? 1 : 2;
  const band = `${figure(point.fuel_low_t_day, digits)}–${figure(point.fuel_high_t_day, digits)}`;
  const fuel = figure(point.fuel_t_day, digits) + (point.in_data ? "" : "*");
  return element("td", point.in_data ? "" : "outside", element("b", "", fuel), element("small", "", band));
}

function showTable() {
  const { report } = shown;
  const draughts = new Map(report.speed_table.map((point) => [point.loading, point.draught_m]));
  const loading = draughts.has(shown.loading) ? shown.loading : report.speed_table[0].loading;
  fill($("loadings"), ...[...draughts].map(([name, draught_m]) =>
    Object.assign(element("button", "", `${LOADINGS[name]}, ${draught_m} m`), { value: name })));
  for (const button of $("loadings").children) button.ariaPressed = String(button.value === loading);
  const points = report.speed_table.filter((p) => p.loading === loading && FORCES.includes(p.beaufort));
  const speeds = [...new Set(points.filter((p) => p.attainable).map((p) => p.speed_kn))];
  fill(
    $("speed-table"),
    row("th", "kn", ...FORCES.map((force) => (force ? `Force ${force}` : "Calm"))),
    ...speeds.map((kn) =>
      element("tr", "", element("th", "", kn), ...points.filter((p) => p.speed_kn === kn).map(cell))),
  );
}

function showReport() {
  const { report } = shown;
  $("burn-report").hidden = !report;
  if (!report) return;
  showTable();
  fill($("burn-legend"),
    `Tonnes of ${report.fuel} a day for propulsion, over all headings, with 90% bands. * is outside her ` +
    `data, and – beyond her engine. The auxiliaries add ${figure(report.aux_fuel_t_day, 1)} t a day.`);
  fill($("hull-notes"), ...[...report.hull.verdict, ...report.notes].map((note) => element("li", "", note)));
}

async function load(asked) {
  const base = `api/ships/${encodeURIComponent(asked.id)}`;
  let fault = "";
  asked.due = Infinity;
  if (!asked.report) fill($("burn-state"), "Working it out…");
  try {
    const answer = await fetch(`${base}/twin?${prices}`);
    if (answer.ok) asked.report = await answer.json();
    else fault = `It can't be shown: ${await answer.text()}`;
  } catch {
    fault = "It can't be shown: there is no connection.";
  }
  asked.due = Date.now() + (fault ? RETRY_MS : REFRESH_MS);
  if (asked !== shown) return;
  fill($("burn-state"), fault);
  $("burn-csv").href = `${base}/speed-table.csv`;
  $("carbon-csv").href = `${base}/carbon.csv`;
  showReport();
}

export function showBurn(id) {
  if (id !== shown.id) {
    shown = { id, due: 0 };
    showReport();
  }
  if ($("burn").open && Date.now() >= shown.due) load(shown);
}

$("burn").ontoggle = () => shown.id !== null && showBurn(shown.id);
$("clean-prices").onsubmit = (event) => {
  event.preventDefault();
  prices = new URLSearchParams(new FormData(event.target));
  load(shown);
};
$("loadings").onclick = ({ target }) => {
  shown.loading = target.value ?? shown.loading;
  showTable();
  $("loadings").querySelector("[aria-pressed=true]").focus();
};
