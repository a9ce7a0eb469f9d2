// Sends forms to the server. A form that is refused keeps its text, and marks the field at fault.

import { element } from "./text.js";
import { operatorName, token } from "./token.js";

export class Refusal extends Error {
  constructor(message, field, body) {
    super(message);
    Object.assign(this, { field, body });
  }
}

export const shipPath = (id, rest = "") => `api/ships/${encodeURIComponent(id)}${rest}`;

export async function request(method, path, body) {
  const headers = { "Shiptwin-Operator": encodeURIComponent(operatorName()) };
  if (token()) headers.Authorization = `Bearer ${token()}`;
  let answer;
  try {
    const sent = body instanceof FormData ? body : JSON.stringify(body);
    answer = await fetch(path, { method, headers, body: sent });
  } catch {
    throw new Refusal("The page's server did not answer. It is safe to try again.");
  }
  if (answer.ok) return answer;
  const refusal = await answer.json().catch(() => ({ error: `The server answered ${answer.status}.` }));
  throw new Refusal(refusal.error, refusal.field, refusal);
}

// "Expected `float` <= 500.0 - at `$.length_m`" needs neither its path nor its type by its field.
function plain(message) {
  const text = message
    .replace(/ - at `\$[^`]*`/, "")
    .replace(/^Object missing required field.*/, "This is needed")
    .replace(/^Expected `(float|int)[^`]*`/, "It must be a number")
    .replace(" <= ", " of at most ")
    .replace(" >= ", " of at least ")
    .replace(" > ", " above ");
  return text.charAt(0).toUpperCase() + text.slice(1);
}

export function clearFaults(form) {
  for (const note of form.querySelectorAll(".fault")) note.remove();
  for (const input of form.querySelectorAll("[aria-invalid]")) input.ariaInvalid = null;
}

export function showFault(form, { message, field }) {
  const names = field ? [field, field.split(/[.[]/)[0]] : [];
  const input = names.map((name) => form.querySelector(`[name="${CSS.escape(name)}"]`)).find(Boolean);
  const beside = input && !input.closest("[hidden]");
  const note = Object.assign(element("p", "fault", beside ? plain(message) : message), { role: "alert" });
  if (!beside) return form.querySelector(".actions").before(note), note.scrollIntoView({ block: "nearest" });
  input.closest("details")?.setAttribute("open", "");
  input.closest("label").append(note);
  input.ariaInvalid = "true";
  input.focus();
}

// Runs `send` for each submission, one at a time, with the value of the button that was pressed.
export function onSubmit(form, send) {
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (form.ariaBusy) return;
    clearFaults(form);
    form.ariaBusy = "true";
    try {
      await send(event.submitter?.value);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      showFault(form, error);
    } finally {
      form.ariaBusy = null;
    }
  };
}

export const text = (form, name) => form.elements[name].value.trim() || undefined;

export function number(form, name) {
  const typed = text(form, name);
  if (typed === undefined) return undefined;
  // "1,500" is a different number in different countries.
  if (!/^-?\d+(\.\d+)?$/.test(typed)) throw new Refusal("Give a plain number, such as 1500 or 12.5", name);
  return Number(typed);
}

// The page's times are all in UTC, whatever the browser's zone.
export function time(form, name) {
  const input = form.elements[name];
  if (input.validity.badInput) throw new Refusal("Give the whole date and time", name);
  return input.value ? new Date(`${input.value}Z`).toISOString() : undefined;
}
export const timeText = (value) => (value ? new Date(value).toISOString().slice(0, 16) : "");

let fading;
export function announce(words) {
  const toast = document.getElementById("toast");
  toast.textContent = words;
  clearTimeout(fading);
  fading = setTimeout(() => (toast.textContent = ""), 8000);
}
