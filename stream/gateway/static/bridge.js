// The bridge's page. It asks the gateway for its state every two seconds.
"use strict";

const POLL_MS = 2000;
const root = document.documentElement;
// Before the first paint, so that a dark bridge never gets a white flash.
root.dataset.theme =
  localStorage.getItem("theme") ??
  (matchMedia("(prefers-color-scheme: dark)").matches ? "night" : "day");

const STATUSES = {
  unsafe: "Unsafe: read the reasons before acting on this advice.",
  late: "Late: arriving on time is less sure than ordered.",
  degraded: "Degraded: this advice rests on less than usual.",
  pilotage: "Pilotage water: navigate by the chart and the pilot.",
  arrived: "Arrived.",
};
const byId = (id) => document.getElementById(id);
const whole = (value) => (value == null ? "–" : Math.round(value).toLocaleString("en-GB"));
const bearing = (value) => (value == null ? "–" : String(Math.round(value) % 360).padStart(3, "0"));
const clock = (time) => `${new Date(time).toUTCString().slice(5, 11)} ${new Date(time).toISOString().slice(11, 16)} UTC`;
let shown = null; // the advice that an answer is for

function span(ms) {
  const minutes = Math.max(Math.round(ms / 60000), 0);
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

const row = (...cells) => element("tr", ...cells.map((cell) => element("td", cell)));

/** Changes nothing that is the same, so that focus stays and a screen reader says it once. */
function fill(id, ...children) {
  const draft = element("div", ...children);
  if (byId(id).innerHTML !== draft.innerHTML) byId(id).replaceChildren(...draft.childNodes);
}

function showBanner(text, critical, isVoid) {
  fill("banner", text);
  byId("banner").classList.toggle("critical", critical);
  document.body.classList.toggle("void", isVoid);
}

function showAdvice(advice, changes, now) {
  const expired = now > Date.parse(advice.valid_until) && advice.status !== "arrived";
  const statuses = advice.statuses ?? [advice.status];
  const warnings = statuses.map((status) => STATUSES[status]).filter(Boolean).join(" ");
  const text = expired ? `Expired at ${clock(advice.valid_until)}: do not steer by it.` : warnings;
  showBanner(text, expired || statuses.includes("unsafe"), expired);

  // An advice that covers a whole day moves on through its schedule.
  const step = (advice.schedule ?? []).slice(1).findLast((each) => Date.parse(each.time) <= now);
  const rpm = !step || step.power_kw === advice.power_kw ? advice.shaft_rpm : null;
  fill("power", whole((step ?? advice).power_kw));
  fill("heading", bearing((step ?? advice).heading_deg));
  fill("rpm", whole(rpm));
  byId("shaft").hidden = rpm == null;
  const settings = [
    advice.mode && `Mode: ${advice.mode}.`,
    advice.stern_share != null && `${whole(100 * advice.stern_share)}% of the power aft.`,
    advice.estimated && "The power is an estimate: none is measured on board.",
  ];
  fill("setting", settings.filter(Boolean).join(" "));
  const speed = advice.speed_kn == null || step ? "" : `About ${advice.speed_kn.toFixed(1)} kn. `;
  fill("arrival", advice.eta ? `${speed}ETA ${clock(advice.eta.p50)}.` : speed);
  const age = span(now - Date.parse(advice.as_of));
  fill("age", `Advice of ${clock(advice.as_of)}, ${age} old. Valid until ${clock(advice.valid_until)}.`);

  fill("reasons", ...(advice.reasons ?? []).map((reason) => element("li", reason)));
  const coming = changes.filter((each) => Date.parse(each.time) > Date.parse((step ?? {}).time ?? advice.as_of));
  const rows = coming.map((each) => {
    const wait = Date.parse(each.time) - now;
    const when = wait > 0 ? `in ${span(wait)}` : "due";
    return row(clock(each.time), when, `${whole(each.power_kw)} kW`, `${bearing(each.heading_deg)}°`);
  });
  fill("changes", ...(rows.length ? rows : [row("No change is planned.")]));
  const options = (advice.options ?? []).map((option) =>
    row(
      option.name,
      `${whole(option.power_kw)} kW, ${bearing(option.heading_deg)}°`,
      `ETA ${clock(option.eta.p50 ?? option.eta)}`,
      `${(option.fuel_to_go_t.p50 ?? option.fuel_to_go_t).toFixed(1)} t`,
      `seas to ${option.max_wave_height_m.toFixed(1)} m`,
    ),
  );
  fill("options", ...options);
  byId("other").hidden = !options.length;
  fill("unchecked", ...[advice.unchecked ?? []].flat().map((each) => element("li", each)));
  byId("limits").hidden = !advice.unchecked?.length;
  byId("rtz").hidden = !(advice.route?.length > 1);
}

function capText(cap) {
  const power = cap.max_power_kw != null && `${whole(cap.max_power_kw)} kW`;
  const sea = cap.max_wave_height_m != null && `seas of ${cap.max_wave_height_m} m`;
  return [power, sea].filter(Boolean).join(" and ");
}

function showAnswer(state) {
  const caps = (state.advice.caps ?? []).map((cap, index) => {
    const lift = element("button", "Lift");
    Object.assign(lift, { type: "button", value: index });
    return element("li", `At most ${capText(cap)} until ${clock(cap.until)}`, lift);
  });
  fill("caps", ...caps);
  const reply = state.last_reply;
  if (!reply) return;
  const lifted = Date.parse(reply.until) <= Date.parse(reply.time);
  const cap = capText(reply) && `, ${lifted ? "lifting the" : "with a"} cap of ${capText(reply)}`;
  const which = reply.advice_id === state.advice.message_id ? "This" : "An earlier";
  const fate = state.unsent_replies ? "It waits for the link: the plan does not know it yet." : "Sent ashore.";
  fill("answered", `${which} advice was ${reply.answer} at ${clock(reply.time)}${cap}. ${fate}`);
}

async function refresh() {
  let state;
  try {
    state = await (await fetch("api/bridge", { signal: AbortSignal.timeout(5000) })).json();
  } catch {
    fill("link", "");
    return showBanner("The gateway does not answer: do not steer by this page.", true, true);
  }
  shown = state.advice;
  fill("ship", state.ship_id);
  fill("voyage", shown?.voyage_id ?? "");
  fill("link", state.link_down ? "No link to the shore" : clock(state.now));
  byId("link").classList.toggle("down", state.link_down);
  byId("waiting").hidden = Boolean(shown);
  document.querySelector("main").hidden = !shown;
  if (!shown) return showBanner("", false, false);
  showAdvice(shown, state.changes, Date.parse(state.now));
  showAnswer(state);
}

/** Resolves to whether the gateway has stored the answer. */
async function answer(fields) {
  let refusal = "";
  try {
    const body = JSON.stringify({ advice_id: shown.message_id, ...fields });
    const headers = { "Content-Type": "application/json" };
    const response = await fetch("api/replies", { method: "POST", headers, body });
    if (!response.ok) refusal = await response.text();
  } catch {
    refusal = "the gateway does not answer";
  }
  fill("refused", refusal && `Not stored: ${refusal}`);
  await refresh();
  return !refusal;
}

document.addEventListener("DOMContentLoaded", async () => {
  const form = document.querySelector("form");
  const nameTheme = () => fill("theme", root.dataset.theme === "night" ? "Day" : "Night");
  nameTheme();
  byId("theme").onclick = () => {
    root.dataset.theme = root.dataset.theme === "night" ? "day" : "night";
    localStorage.setItem("theme", root.dataset.theme);
    nameTheme();
  };
  form.onsubmit = async (event) => {
    event.preventDefault();
    const fields = { answer: event.submitter.value };
    for (const input of form.querySelectorAll("input")) {
      if (input.value) fields[input.name] = input.type === "number" ? input.valueAsNumber : input.value;
    }
    if (await answer(fields)) {
      form.reset();
      form.elements.by.value = fields.by ?? "";
    }
  };
  byId("caps").onclick = ({ target }) => {
    if (target.tagName !== "BUTTON") return;
    const { max_power_kw, max_wave_height_m } = shown.caps[target.value];
    answer({ answer: "declined", note: "Cap lifted", by: form.elements.by.value, max_power_kw, max_wave_height_m, hours: 0 });
  };
  for (;;) {
    await refresh().catch(() => showBanner("This advice can't be shown whole.", true, true));
    await new Promise((resume) => setTimeout(resume, POLL_MS));
  }
});
