// The meters' control solutions, which are recorded apart from people.

import { html } from "../common/dom.js";
import { choice, confirmFirst, decimal, dialog, field, form, input, submit } from "./forms.js";
import { meterReading } from "./prick.js";
import { aside, button, mark, recordsChanged, row, table, tell } from "./parts.js";
import { call, session } from "./session.js";
import { stripsInputs, stripsName } from "./strips.js";
import { t } from "./translate.js";
import { glucose, when, withUnit } from "./words.js";

const levels = () => ({ low: t("Low solution"), high: t("High solution") });
const shown = (result) => (typeof result === "string" ? result : withUnit(result));

function tellVerdict(control) {
  if (!control.passed) return tell(t("The control failed. Test again with a new strip, or use another meter."), "warning");
  if (control.state === "passed") return tell(t("The control passed, and the meter is in order."));
  return tell(t("The control passed. The other solution must pass too."), "warning");
}

/** It starts with the last control's strips. Choosing a solution fills in the range that it last had with that lot. */
export function askForControl({ in_use, meters, controls }) {
  const standing = controls.filter((each) => !each.withdrawn);
  const number = (name, more) => input(name, { inputmode: "decimal", required: true, ...more });
  const [low, high] = [number("low"), number("high")];
  function onchange({ target }) {
    const last = standing.find((each) => each.level === target.value && (each.lot ?? "") === target.form.elements.lot.value);
    [low.value, high.value] = last ? last.allowed.map(glucose) : ["", ""];
  }
  const level = ([value, label]) => choice(label, "level", { type: "radio", value, required: true, onchange });
  const element = dialog(t("Record a control"), (close) =>
    form(
      async (typed) => {
        const range = { low: decimal(typed.low, t("The range"), "low"), high: decimal(typed.high, t("The range"), "high") };
        const control = await call("POST", "/study/controls", { body: { ...meterReading(typed), ...range, level: typed.level } });
        close();
        tellVerdict(control);
        recordsChanged();
      },
      stripsInputs(standing[0] ?? in_use, meters, { required: true }),
      row(Object.entries(levels()).map(level)),
      row(
        field(t("Vial’s range, from"), low),
        field(t("Vial’s range, to"), high),
        field(t("Result, in {unit}", session), number("value", { "data-beyond": true })),
      ),
      row(submit(t("Save")), button(t("Cancel"), close)),
    ),
  );
  element.firstChild.focus();
}

function withdraw(control) {
  const words = t("Withdraw it only if it was mistyped. The study’s office still sees it.");
  confirmFirst(t("Withdraw this control?"), words, t("Withdraw"), async () => {
    await call("DELETE", `/study/controls/${control.id}`);
    return recordsChanged;
  });
}

function cells(control) {
  const [low, high] = control.allowed.map(glucose);
  const verdict = control.passed ? t("Passed") : mark(t("Failed"));
  const about = { "aria-label": `${t("Withdraw")}: ${shown(control.result)}`, "data-key": control.id };
  return [
    html("span", { class: "whole" }, when(control.time)),
    [stripsName(control), aside(levels()[control.level])],
    [shown(control.result), " ", control.withdrawn ? t("Withdrawn") : verdict, aside(t("{low} to {high}", { low, high }))],
    html("div", { class: "tools" }, !control.withdrawn && button(t("Withdraw"), () => withdraw(control), about)),
  ];
}

export const controlTable = (controls) =>
  controls.length > 0 &&
  table(t("Controls"), [t("Time"), t("Meter"), t("Value"), html("span", { class: "unseen" }, t("Actions"))], controls.map(cells));
