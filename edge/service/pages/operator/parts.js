// Headings, tables and notes.

import { ApiError } from "../common/api.js";
import { byId, fill, html } from "../common/dom.js";
import { icon } from "../common/icons.js";
import { operatorName, session } from "./session.js";
import { t } from "./translate.js";

const NEWS_S = 10;
let newsTimer;

export const title = (words, ...tools) => html("div", { class: "title" }, html("h1", { tabindex: -1 }, words), tools);

export const section = (words, ...content) => html("section", {}, html("h2", {}, words), content);

export const tile = (name, ...content) => html("section", { class: "tile" }, html("h2", {}, name), content);

export const row = (...content) => html("div", { class: "row" }, content);

export const aside = (...content) => html("p", { class: "aside" }, content);

export const note = (sign, ...content) => html("p", { class: `note ${sign}` }, icon(sign), html("span", {}, content));

export const mark = (words, kind = "") => html("span", { class: `mark ${kind}` }, words);

/** A person's text, kept apart so that a right-to-left name does not reorder its neighbours. */
export const theirs = (words) => html("bdi", {}, words);

export const byOperator = (name) => theirs(operatorName(name));

export const facts = (pairs) =>
  html(
    "dl",
    {},
    pairs.filter(Boolean).map(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]),
  );

export function table(label, headings, rows) {
  const head = html(
    "tr",
    {},
    headings.map((words) => html("th", { scope: "col" }, words)),
  );
  const body = rows.map((cells) =>
    html(
      "tr",
      {},
      cells.map((cell, index) => html("td", { "data-label": typeof headings[index] === "string" && headings[index] }, cell)),
    ),
  );
  const whole = html("table", { "aria-label": label }, html("thead", {}, head), html("tbody", {}, body));
  return html("div", { class: "scroller" }, whole);
}

/** Has the page and the alerts loaded again. */
export const recordsChanged = () => void dispatchEvent(new Event("recordschange"));

export function hush() {
  clearTimeout(newsTimer);
  fill(byId("news"));
}

/** Say how an action ended. A warning stays until it is dismissed or the page changes. */
export function tell(words, sign = "tick") {
  hush();
  const close = html("button", { type: "button", "aria-label": t("Dismiss"), onclick: hush }, icon("cross"));
  fill(byId("news"), note(sign, words), close);
  if (sign === "tick") newsTimer = setTimeout(hush, NEWS_S * 1000);
}

export function tellFailure(error) {
  if (!(error instanceof ApiError)) throw error;
  if (session) tell(error.message, "warning");
}

/** Run `work` unless it is under way. The element is marked and not disabled, which would cost it the focus. */
export async function once(element, work) {
  if (element.ariaBusy) return;
  element.ariaBusy = "true";
  try {
    await work();
  } finally {
    element.ariaBusy = null;
  }
}

export function button(label, act, attributes = {}) {
  const element = html("button", { type: "button", ...attributes }, label);
  element.addEventListener("click", () => once(element, act).catch(tellFailure));
  return element;
}

/** Draws `element` anew only when the data has changed, and puts the focus back on the control with its `data-key`. */
export function redrawer(element, draw) {
  let drawn;
  return (data) => {
    if (drawn === JSON.stringify(data)) return;
    drawn = JSON.stringify(data);
    const key = element.contains(document.activeElement) && document.activeElement.dataset.key;
    fill(element, draw(data));
    if (key) element.querySelector(`[data-key="${CSS.escape(key)}"]`)?.focus({ preventScroll: true });
  };
}
