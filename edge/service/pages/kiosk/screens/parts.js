// The pieces that several screens use.

import { html } from "../../common/dom.js";
import { icon } from "../../common/icons.js";
import { text } from "../texts.js";

/** It takes the focus when its screen appears, so a screen reader reads it and then the element with the ID `said`. */
export const heading = (...content) => html("h1", { tabindex: -1, "aria-describedby": "said" }, content);

/** The second half of a double tap is dropped, or it would answer the next screen unread. */
export const action = (key, act, { primary = false, sign = null } = {}) =>
  html(
    "button",
    { type: "button", class: primary && "primary", onclick: (event) => event.detail !== 2 && act() },
    sign && icon(sign),
    text(key),
  );

export const actions = (...content) => html("div", { class: "actions" }, content);

export const line = (words, kind = null) => html("p", { class: kind }, words);

/** A sign, a title and the lines under it. */
export const message = (sign, title, ...lines) =>
  html(
    "div",
    { class: `message ${sign}` },
    icon(sign),
    html("div", {}, heading(title), html("div", { id: "said" }, lines)),
  );

export const ifUnwell = () => line(text("result.if_unwell"), "unwell");

const LABELS = {
  back: "confirm.back",
  trend: "trend.ask",
  done: "done",
  again: "result.again",
  no: "confirm.no",
  yes: "confirm.yes",
  go_on: "confirm.continue",
};
const SIGNS = { no: "cross", yes: "tick" };

/** A button for each answer that the daemon offers. The last stands out. `labels` are for those with other words here. */
export function answerButtons(flow, labels = {}, order = Object.keys(LABELS)) {
  const offered = order.filter((name) => flow.visit.view.answers.includes(name));
  return offered.map((name) =>
    action(labels[name] ?? LABELS[name], () => flow.answer(name), {
      primary: name === offered.at(-1),
      sign: SIGNS[name],
    }),
  );
}
