// The first screen: scan a card, or type its code. That works while nobody can be measured too, for a person's alert.

import { fill, html, setText } from "../../common/dom.js";
import { icon } from "../../common/icons.js";
import { CODE_DIGITS } from "../flow.js";
import { text } from "../texts.js";
import { demoCards, demoDisturbances } from "./demo.js";
import { heading } from "./parts.js";

const grouped = (digits) => digits.padEnd(CODE_DIGITS, "·").match(/.{4}/g).join(" ");

function keypad(flow) {
  const key = (label, onclick, attributes) => html("button", { type: "button", onclick, ...attributes }, label);
  const digit = (each) => key(each, () => flow.type(each, "keypad"));
  return html(
    "div",
    { class: "keypad", role: "group", "aria-label": text("identify.keypad") },
    [..."123456789"].map(digit),
    key(text("identify.clear"), () => flow.clear(), { class: "word" }),
    digit("0"),
    key(icon("erase"), () => flow.erase(), { "aria-label": text("identify.erase") }),
  );
}

export function identify(flow, name) {
  const why = name !== "identify" && name;
  const how = why ? `${text(`closed.${why}`)} ${text("closed.card")}` : text("identify.how");
  const code = html("p", { class: "code", "aria-hidden": "true" });
  // The count is spoken and the digits are not, since others may be listening.
  const count = html("p", { class: "unseen", role: "status" });
  const notice = html("p", { class: "notice", role: "alert" });
  const prompt = html("p", { id: "said" }, how);
  let noticed = null;

  function update() {
    setText(code, grouped(flow.digits));
    setText(prompt, flow.checking ? text("identify.checking") : how);
    setText(count, flow.digits ? text("identify.count", { count: flow.digits.length }) : "");
    if (noticed === flow.notice) return;
    noticed = flow.notice;
    fill(notice, noticed && [icon("warning"), text(`notice.${noticed.code}`, noticed) ?? text("notice.failed")]);
  }

  const title = heading(icon(why ? "warning" : "card"), text(why ? `closed.${why}.title` : "identify.title"));
  const demo = why === "sensor" ? demoDisturbances(flow, ["plug-in"]) : demoCards(flow);
  return {
    content: [html("div", { class: why ? "welcome closed" : "welcome" }, title, prompt, code, count, notice, demo), keypad(flow)],
    update,
  };
}
