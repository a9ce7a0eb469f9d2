// The operator's work: signing in, ships, files, corrections and answers to alerts.

import { Refusal, announce, clearFaults, number, onSubmit, request, shipPath, text, time } from "./forms.js";
import { $, element, fill } from "./text.js";
import { forgetToken, keepName, keepToken, linkedToken, operatorName } from "./token.js";
import { closeVoyage, openVoyage, plannedShip } from "./voyage.js";

const PARTICULARS = ["length_m", "beam_m", "design_draught_m", "deadweight_t", "service_speed_kn", "mcr_kw"];

let chosen = null;
let fleet = [];
let subject = null; // the ship that the open dialog is about

export function showDesk(view) {
  [chosen, fleet] = [view.chosen, view.ships];
  if (plannedShip() !== chosen?.ship_id) closeVoyage();
  if (!chosen) return;
  const ordered = Boolean(chosen.order) && chosen.status !== "arrived";
  $("plan").textContent = ordered ? "Amend voyage" : "Plan voyage";
  $("end").hidden = !chosen.order;
  $("rtz").hidden = !(chosen.advice?.route.length && ordered && chosen.status !== "waiting");
  $("report").hidden = !chosen.advice;
}

function open(id, about = chosen) {
  subject = about;
  const form = $(id).querySelector("form");
  form.reset();
  clearFaults(form);
  for (const node of $(id).querySelectorAll(".subject")) node.textContent = about?.name ?? "";
  $(id).showModal();
  return form;
}

function handle(id, send) {
  const form = $(id).querySelector("form");
  onSubmit(form, async (action) => {
    const done = await send(form, action);
    if (!done) return;
    $(id).close();
    announce(done);
  });
  form.querySelector(".cancel").onclick = () => $(id).close();
}

// For a button that is no part of a form.
const attempt = (action) => (event) =>
  action(event).catch((error) => (error instanceof Refusal ? announce(error.message) : Promise.reject(error)));

// Rights

async function checkRights() {
  const rights = await (await request("GET", "page/rights")).json();
  if (!rights.operator) forgetToken();
  document.body.classList.toggle("operator", rights.operator);
  $("sign-in").hidden = rights.operator || !rights.has_operators;
  $("sign-out").hidden = !rights.operator && !rights.signed_in;
  return rights.operator;
}

export async function startDesk() {
  const linked = linkedToken();
  if (linked) keepToken(linked);
  try {
    if (!(await checkRights()) && linked) announce("That link's token is no longer the operator's.");
  } catch {
    setTimeout(startDesk, 3000);
  }
}

$("sign-in").onclick = () => (open("signing-in").elements.name.value = operatorName());
handle("signing-in", async (form) => {
  keepToken(form.elements.token.value);
  keepName(form.elements.name.value);
  if (!(await checkRights())) throw new Refusal("That is not the operator's token", "token");
  return "Signed in.";
});
$("sign-out").onclick = attempt(async () => {
  forgetToken();
  await request("POST", "sign-out");
  location.reload();
});

// Ships

function editShip(about) {
  const form = open("ship-file", about);
  for (const input of form.querySelectorAll("input, select")) input.value = about?.ship?.[input.name] ?? input.value;
  if (about) form.elements.id.value = about.ship_id;
  form.elements.id.readOnly = Boolean(about);
}

$("add-ship").onclick = () => editShip(null);
$("edit-ship").onclick = () => editShip(chosen);
handle("ship-file", async (form) => {
  const id = subject?.ship_id ?? text(form, "id");
  if (!id) throw new Refusal("This is needed", "id");
  if (!subject && fleet.some((ship) => ship.ship_id === id)) throw new Refusal("Another ship has this id", "id");
  const typed = [...["name", "type", "fuel"].map((name) => [name, text(form, name)]),
    ...PARTICULARS.map((name) => [name, number(form, name)])];
  await request("PUT", shipPath(id), { ...subject?.ship, id, ...Object.fromEntries(typed) });
  location.hash = encodeURIComponent(id);
  return "The ship file is on its way.";
});

// Files

function showUpload(form, upload) {
  const { kind = "", notes = [], messages = 0, draft_map, needs_map, error } = upload;
  const advice = needs_map && "It needs a map. Go through each guess in this draft, and then check the file again.";
  const lines = [kind && `It is ${kind}.`, ...(needs_map ? [advice] : notes)].filter(Boolean);
  fill($("file-notes"), ...lines.map((line) => element("li", "", line)));
  if (draft_map) {
    $("file-map").hidden = false;
    // A table that reads as it is needs no map, so the draft is only offered.
    form.elements.map.placeholder = draft_map;
    if (needs_map) [form.elements.map.value, $("file-map").open] = [draft_map, true];
  }
  $("file-send").hidden = Boolean(error) || needs_map || !messages;
}

function chooseFile(file) {
  const form = open("file");
  $("file-map").hidden = true;
  showUpload(form, {});
  $("file-ship").replaceChildren(new Option("As the file says", ""), ...fleet.map((ship) => new Option(ship.name, ship.ship_id)));
  $("file-ship").value = chosen?.ship_id ?? "";
  if (!file) return;
  form.elements.file.files = file;
  form.requestSubmit();
}

$("add-file").onclick = $("ship-log").onclick = () => chooseFile();
$("file").querySelector("form").addEventListener("input", ({ target, currentTarget: form }) => {
  $("file-send").hidden = true; // until it has been checked as it now is
  if (target.name !== "file") return;
  [form.elements.map.value, $("file-map").hidden] = ["", true];
  form.requestSubmit();
});
$("use-draft").onclick = () => {
  const { map } = $("file").querySelector("form").elements;
  [map.value, $("file-send").hidden] = [map.placeholder, true];
};
handle("file", async (form, action) => {
  if (!form.elements.file.files.length) throw new Refusal("Choose a file", "file");
  const body = new FormData(form);
  if (action === "send") body.set("send", "yes");
  const upload = await request("POST", "page/files", body).then((answer) => answer.json(), (refusal) => {
    showUpload(form, refusal.body ?? {});
    throw refusal;
  });
  showUpload(form, upload);
  if (action === "send") return `Sent ${upload.kind}.`;
  if (!upload.route.length) return null;
  if (!chosen) throw new Refusal("This is a route: choose its ship in the list first, and then drop it in.");
  $("file").close();
  return openVoyage(chosen, upload.route);
});
addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  if (!document.body.classList.contains("operator")) return announce("Sign in as the operator to send files.");
  $("file").close();
  chooseFile(event.dataTransfer.files);
});

// Voyages, corrections and alerts

$("plan").onclick = () => openVoyage(chosen);
$("end").onclick = () => open("ending");
handle("ending", async () => {
  await request("DELETE", shipPath(subject.ship_id, "/order"));
  return "The voyage has been ended.";
});

const showSpan = () => ($("span").hidden = $("correction").querySelector("form").elements.command.value !== "retract");
$("correct").onclick = () => (open("correction"), showSpan());
$("correction").onchange = showSpan;
handle("correction", async (form) => {
  const command = form.elements.command.value;
  const span = command === "retract" ? { from: time(form, "from"), to: time(form, "to") } : {};
  for (const [name, value] of Object.entries(span)) if (!value) throw new Refusal("This is needed", name);
  await request("POST", shipPath(subject.ship_id, "/commands"), { command, ...span });
  return "The correction is on its way. If it is refused, her panel will say why.";
});

$("alerts").onclick = attempt(async ({ target }) => {
  if (!target.dataset.kind) return;
  await request("POST", shipPath(chosen.ship_id, "/replies"), { answer: "acknowledged", alert_kind: target.dataset.kind });
});

function download(path) {
  return attempt(async () => {
    announce("Preparing the file.");
    const answer = await request("GET", shipPath(chosen.ship_id, path));
    const name = answer.headers.get("Content-Disposition").match(/"(.*)"/)[1];
    const link = Object.assign(element("a"), { href: URL.createObjectURL(await answer.blob()), download: name });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
    announce(`Saved ${name}.`);
  });
}
$("rtz").onclick = download("/route.rtz");
$("report").onclick = download("/report.html");
