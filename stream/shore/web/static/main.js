// Asks the server how things stand, every second or so, and shows it.

import { showDesk, startDesk } from "./desk.js";
import { showList } from "./list.js";
import { box, onMoved, redrawLand, showMap, shownTime } from "./map.js";
import { showShip } from "./ship.js";
import { $, moment, theme } from "./text.js";
import { closeVoyage } from "./voyage.js";

const PAUSE_MS = 1000;
const LARGE_FLEET_PAUSE_MS = 3000;
const PATIENCE_MS = 10000;

let view = null;
let heardAt = null;
let wake = () => {};
let wanted = false;

function chosenId() {
  try {
    return decodeURIComponent(location.hash.slice(1));
  } catch {
    return "";
  }
}

function show() {
  $("theme").textContent = theme() === "night" ? "Day" : "Night";
  if (!view) return;
  showList(view.ships, view.chosen?.ship_id, view.not_ready);
  showShip(view.chosen);
  showDesk(view);
  showMap(view);
}

function showLink(trouble, warning) {
  document.body.classList.toggle("cut-off", Boolean(trouble));
  $("link").classList.toggle("warned", Boolean(warning));
  $("link").textContent = trouble ?? warning ?? "Live";
}

async function ask() {
  const query = new URLSearchParams({ box: box(), ship: chosenId() });
  if (view && Number($("ahead").value)) query.set("at", shownTime(view));
  try {
    const answer = await fetch(`page/fleet?${query}`, { signal: AbortSignal.timeout(PATIENCE_MS) });
    if (answer.status === 401) location.reload();
    view = await answer.json();
  } catch {
    return showLink(`No connection${heardAt ? ` since ${moment(heardAt)} UTC` : ""}`);
  }
  heardAt = Date.now();
  showLink(view.not_ready, view.warning);
  show();
}

function askNow() {
  wanted = true;
  wake();
}

async function keepAsking() {
  for (;;) {
    wanted = false;
    await ask().catch((error) => {
      showLink("The page can't show the latest");
      console.error(error);
    });
    if (wanted) continue;
    await new Promise((resolve) => {
      wake = resolve;
      setTimeout(resolve, view?.ships.length > 200 ? LARGE_FLEET_PAUSE_MS : PAUSE_MS);
    });
  }
}

$("theme").onclick = () => {
  document.documentElement.dataset.theme = theme() === "night" ? "day" : "night";
  localStorage.setItem("theme", theme());
  redrawLand();
  show();
};
$("close").onclick = () => (location.hash = "");
$("search").oninput = show;
$("ahead").oninput = askNow;
addEventListener("keydown", (event) => {
  if (event.key === "Escape" && !document.querySelector("dialog[open]") && !closeVoyage()) location.hash = "";
});
addEventListener("hashchange", () => {
  if (location.hash.startsWith("#token=")) startDesk();
  askNow();
});
document.addEventListener("visibilitychange", askNow);
onMoved(askNow);
startDesk();
show();
keepAsking();
