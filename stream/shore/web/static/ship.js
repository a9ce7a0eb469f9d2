// One ship: its advice in large figures, the reasons, the ETA band and the twin's curves.

import { showBurn } from "./burn.js";
import { showChart } from "./charts.js";
import {
  $, alertName, badge, bearing, element, figure, fill, moment, punctuality, seconds, signed, span,
} from "./text.js";

const ETA = {
  title: "Hours after the deadline, as each advice saw it",
  line: "Median, in its 90% band",
  against: "Deadline",
  time: true,
  x: (time_s) => moment(time_s * 1000),
};
const CURVE = { line: "Learned, in its 90% band", against: "Prior" };
const POWER = { ...CURVE, title: "Power in calm water, kW", x: (kn) => `${kn} kn` };
const SFOC = { ...CURVE, title: "Fuel for power by load, g/kWh", x: (load) => `${figure(100 * load)}%` };

function fact(label, value, unit, note) {
  const number = element("b", "", value, unit && element("small", "", ` ${unit}`));
  return element("div", "fact", element("span", "", label), number, note && element("em", "", note));
}

function orders(advice, now) {
  const actual = (value, text) => value != null && `now ${text}`;
  const rpm = advice.shaft_rpm != null && `${figure(advice.shaft_rpm)} rpm`;
  const speed = now.stw_kn ?? now.sog_kn;
  const power = [rpm, actual(now.shaft_power_kw, figure(now.shaft_power_kw))].filter(Boolean);
  const trial = advice.trial_stern_share;
  return [
    fact(advice.estimated ? "Power, estimated" : "Power", figure(advice.power_kw), "kW", power.join(" · ")),
    fact("Heading", bearing(advice.heading_deg), "", actual(now.heading_deg, bearing(now.heading_deg))),
    fact("Speed", figure(advice.speed_kn, 1), "kn", actual(speed, figure(speed, 1))),
    advice.stern_share != null &&
      fact("Stern share", figure(100 * advice.stern_share), "%", trial != null && `try ${figure(100 * trial)}%`),
    advice.mode != null && fact("Mode", element("span", "word", advice.mode)),
  ];
}

function arrival({ advice, late_h }, order) {
  const { eta, fuel_to_go_t: fuel } = advice;
  return [
    fact("ETA, UTC", moment(eta.p50), "", `${moment(eta.p05)} to ${moment(eta.p95)}`),
    order && fact("Due", moment(order.arrive_by), "", `median ${punctuality(late_h)}`),
    fact("Chance of being on time", figure(100 * advice.on_time_probability), "%"),
    fact(`Fuel for ${figure(advice.distance_to_go_nm)} nm to go${advice.estimated ? ", estimated" : ""}`, figure(fuel.p50, 1), "t",
      `${figure(fuel.p05, 1)} to ${figure(fuel.p95, 1)}`),
    advice.eca_nm > 0 && fact("In emission control areas", figure(advice.eca_nm), "nm"),
  ];
}

// For a ship that reports neither power nor fuel.
function estimated({ fuel_kg_h, fuel_used_t, co2_t }) {
  const range = (label, part, unit) =>
    part && fact(label, figure(part.estimate), unit, `${figure(part.low)} to ${figure(part.high)}`);
  return [
    range("Fuel, estimated", fuel_kg_h, "kg/h"),
    range("Used, estimated", fuel_used_t, "t"),
    range("CO₂, estimated", co2_t, "t"),
  ];
}

// Like "Mar 2023".
const month = (time) => new Date(time).toUTCString().split(" ").slice(2, 4).join(" ");

function condition({ hull, engine, year, estimates, prediction_error: error }) {
  if (estimates) return estimated(estimates);
  const found = (label, part, value) =>
    part
      ? fact(label, signed(value), "%", `${signed(part.low_pct)} to ${signed(part.high_pct)}`)
      : fact(label, "–", "", "still learning");
  const miss = error.fuel_from_speed_pct ?? error.fuel_from_power_pct;
  const cii = year?.cii;
  return [
    found(hull?.reference_from ? `Power, against ${month(hull.reference_from)}` : "Fouling", hull, hull?.fouling_pct),
    found("Engine wear", engine, engine?.wear_pct),
    cii && fact("CII", cii.rating, "", `${figure(cii.attained, 1)} of ${figure(cii.required, 1)}`),
    miss != null && fact("Prediction error", figure(miss, 1), "%", "of fuel, lately"),
  ];
}

function showArrival(ship, advice) {
  $("arrival").hidden = !advice;
  if (!advice) return;
  const order = ship.late_h != null && ship.order;
  fill($("eta"), ...arrival(ship, order));
  const hours = (time) => (seconds(time) - seconds(order.arrive_by)) / 3600;
  const row = (eta) => [seconds(eta.as_of), hours(eta.p05), hours(eta.p95), hours(eta.p50), 0];
  showChart($("eta-chart"), ETA, order ? ship.eta_history.map(row) : []);
}

function showTwin(twin) {
  $("twin").hidden = !twin;
  if (!twin) return;
  fill($("condition"), ...condition(twin));
  showChart($("power-chart"), POWER,
    twin.speed_power_curve.map((p) => [p.speed_kn, p.low_kw, p.high_kw, p.power_kw, p.prior_kw]));
  showChart($("sfoc-chart"), SFOC,
    twin.sfoc_curve.map((p) => [p.load, p.low_g_kwh, p.high_g_kwh, p.sfoc_g_kwh, p.prior_g_kwh]));
}

function alertItem({ kind, severity, as_of, message }, acknowledgedBy) {
  const seen = acknowledgedBy != null;
  const button = element("button", "quiet operators", "Acknowledge");
  button.dataset.kind = kind;
  return element("li", seen ? "acknowledged" : severity, element("b", "", alertName(kind)),
    ` since ${moment(as_of)}${message ? `: ${message}` : "."}`,
    seen ? ` Acknowledged${acknowledgedBy && ` by ${acknowledgedBy}`}.` : button);
}

function capItem({ max_power_kw, max_wave_height_m, until }) {
  const limit = max_power_kw ? `${figure(max_power_kw)} kW` : `a sea of ${figure(max_wave_height_m, 1)} m`;
  return element("li", "warning", element("b", "", `Capped at ${limit}`), ` until ${moment(until)}`);
}

function replyItem({ answer, by, note, time }) {
  return element("li", answer === "declined" ? "warning" : "", element("b", "", `Advice ${answer}`),
    `${by ? ` by ${by}` : ""} at ${moment(time)}${note ? `: ${note}` : ""}`);
}

// The other ways to sail that the advice offers.
function showChoices(options) {
  const row = (tag, first, ...cells) => element("tr", "", element("th", "", first), ...cells.map((cell) => element(tag, "", cell)));
  fill($("choices"), element("tbody", "", row("th", "Option", "kW", "Heading", "ETA", "Fuel, t", "Sea, m"),
    ...options.map((o) => row("td", alertName(o.name), figure(o.power_kw), bearing(o.heading_deg), moment(o.eta),
      figure(o.fuel_to_go_t, 1), figure(o.max_wave_height_m, 1)))));
}

export function showShip(ship) {
  $("ship").hidden = !ship;
  document.body.classList.toggle("chosen", Boolean(ship));
  if (!ship) return;
  const advice = ["waiting", "idle", "arrived"].includes(ship.status) ? null : ship.advice;
  const about = [
    ship.name !== ship.ship_id && ship.ship_id,
    ship.order && `Voyage ${ship.order.voyage_id}`,
    ship.as_of && `${moment(ship.as_of)} UTC`,
    ship.recording && `${new Date(ship.as_of).getUTCFullYear()} replay`,
  ];
  const heard = ship.age_s == null ? "" : ` Last heard ${span(ship.age_s)} ago.`;
  const warning = advice ? "This advice is out of date: do not steer by it." : "These figures are old.";
  $("ship").classList.toggle("stale", ship.stale);
  fill($("name"), ship.name);
  fill($("subtitle"), about.filter(Boolean).join(" · "));
  fill($("status"), badge(ship));
  fill($("stale"), ship.stale && warning + heard);
  fill($("orders"), ...(advice ? orders(advice, ship.twin?.window ?? {}) : []));
  fill($("reasons"), ...(advice?.reasons ?? []).map((reason) => element("li", "", reason)));
  // While there is advice, its own figures say more of lateness than the alert that began it.
  const alerts = ship.alerts.map((alert) => (advice && alert.kind === "late" ? { ...alert, message: "" } : alert));
  fill($("alerts"), ...alerts.map((alert) => alertItem(alert, ship.acknowledged[alert.kind])));
  showChoices(advice?.options ?? []);
  fill($("replies"), ...(advice?.caps ?? []).map(capItem), ...ship.replies.map(replyItem));
  fill($("refused"), ...ship.rejections.map(({ time, topic, reason }) =>
    element("li", "warning", element("b", "", `Refused on ${topic}`), ` at ${moment(time)}: ${reason}`)));
  showArrival(ship, advice);
  showTwin(ship.twin);
  showBurn(ship.ship_id);
}
