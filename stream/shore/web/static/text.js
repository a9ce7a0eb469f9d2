// Words, figures and elements. Whatever comes from the bus enters the page as a text node.

export const $ = (id) => document.getElementById(id);

export function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children.filter((child) => child != null && child !== false));
  return node;
}

// An element for a ship's name, which may run from right to left.
export const nameIn = (tag, name) => Object.assign(element(tag, "", name), { dir: "auto" });

// Leaves an unchanged part alone, and with it the reader's selection and focus.
export function fill(parent, ...children) {
  const fresh = element("div", "", ...children);
  if (fresh.innerHTML !== parent.innerHTML) parent.replaceChildren(...fresh.childNodes);
}

export const theme = () => document.documentElement.dataset.theme;
export const colour = (name) =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

const formats = [0, 1, 2].map(
  (n) => new Intl.NumberFormat("en", { minimumFractionDigits: n, maximumFractionDigits: n }),
);
export const figure = (value, digits = 0) => (value == null ? "–" : formats[digits].format(value));
export const signed = (value) => `${value < 0 ? "−" : "+"}${figure(Math.abs(value), 1)}`;
export const bearing = (deg) =>
  deg == null ? "–" : `${String(Math.round(deg) % 360).padStart(3, "0")}°`;
export const seconds = (time) => Date.parse(time) / 1000;

// Like "15 Mar 12:55", in UTC.
export function moment(time) {
  const minute = new Date(Math.round(new Date(time) / 60000) * 60000);
  const [, day, month, , clock] = minute.toUTCString().split(" ");
  return `${Number(day)} ${month} ${clock.slice(0, 5)}`;
}

export function span(s) {
  const minutes = Math.round(Math.abs(s) / 60);
  if (minutes < 100) return `${minutes} min`;
  return minutes < 2880 ? `${figure(minutes / 60, 1)} h` : `${figure(minutes / 1440)} days`;
}

export const punctuality = (late_h) => `${span(late_h * 3600)} ${late_h > 0 ? "late" : "early"}`;

const STATUSES = {
  ok: "On time",
  late: "Late",
  unsafe: "Unsafe",
  degraded: "Degraded",
  pilotage: "Pilotage",
  arrived: "Arrived",
  waiting: "No advice yet",
  idle: "No voyage",
};

export function badge(ship) {
  if (ship.stale) return element("span", "badge stale", "Stale");
  const atRisk = ship.status === "late" && ship.late_h != null && ship.late_h <= 0;
  return element("span", `badge ${ship.status}`, atRisk ? "May be late" : STATUSES[ship.status]);
}

export function alertName(kind) {
  const words = kind.replace(/^sensor_(.*)/, "$1 sensor").replaceAll("_", " ");
  return words.charAt(0).toUpperCase() + words.slice(1);
}
