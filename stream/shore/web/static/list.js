// The list of ships, in the server's order: those that need attention first.

import { $, alertName, badge, bearing, element, figure, fill, moment, nameIn, punctuality, span } from "./text.js";

const rows = new Map();

function summary(ship) {
  if (ship.stale) {
    const heard = ship.age_s == null ? "Silent" : `Last heard ${span(ship.age_s)} ago`;
    return ship.advice && ship.late_h > 0 ? `${heard} · ${punctuality(ship.late_h)}` : heard;
  }
  if (!ship.advice) return ship.as_of ? `Heard ${moment(ship.as_of)}` : "Nothing heard yet";
  const { power_kw, heading_deg } = ship.advice;
  return `${figure(power_kw)} kW · ${bearing(heading_deg)} · ETA ${moment(ship.eta)}`;
}

function row(ship, chosen) {
  const alerts = ship.alerts.filter((kind) => kind !== "late").map(alertName).join(" · ");
  const words = summary(ship);
  const { name, status, stale, attention } = ship;
  const look = JSON.stringify([name, status, stale, attention, ship.late_h > 0, words, ship.why, alerts, chosen]);
  const known = rows.get(ship.ship_id) ?? { node: element("li", "", element("a")) };
  rows.set(ship.ship_id, known);
  if (known.look !== look) {
    known.look = look;
    const link = known.node.firstChild;
    link.href = `#${encodeURIComponent(ship.ship_id)}`;
    link.className = `${attention}${stale ? " stale" : ""}`;
    link.ariaCurrent = String(chosen);
    link.replaceChildren(nameIn("b", name), badge(ship), element("span", "line", words));
    if (ship.why) link.append(element("span", "line why", ship.why));
    if (alerts) link.append(element("span", "line slow", alerts));
  }
  return known.node;
}

export function showList(ships, chosenId, notReady) {
  const wanted = $("search").value.trim().toLowerCase();
  const found = ships.filter((ship) => `${ship.name} ${ship.ship_id}`.toLowerCase().includes(wanted));
  const list = $("ships");
  let next = list.firstChild;
  for (const ship of found) {
    const node = row(ship, ship.ship_id === chosenId);
    if (node === next) next = next.nextSibling;
    else list.insertBefore(node, next);
  }
  while (list.children.length > found.length) list.lastChild.remove();
  $("empty").hidden = found.length > 0;
  $("empty").textContent = ships.length
    ? "No ship has that name."
    : notReady
      ? `${notReady}: the ships are not known yet.`
      : "No ships yet. Each appears when its ship file is sent.";

  const count = (test) => ships.filter(test).length;
  const part = (number, words, kind) =>
    number > 0 && element("span", kind, element("b", "", figure(number)), ` ${words}`);
  const troubled = count((ship) => ["critical", "warning"].includes(ship.attention));
  fill(
    $("tally"),
    part(ships.length, ships.length === 1 ? "ship" : "ships"),
    part(count((ship) => ship.advice), "under way"),
    part(troubled, troubled === 1 ? "needs attention" : "need attention", "troubled"),
    part(count((ship) => ship.stale), "stale"),
  );
}
