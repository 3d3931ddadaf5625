// The order of a visit. docs/nurse.md gives the same one.

import { html } from "../common/dom.js";
import { t } from "./translate.js";

export function steps() {
  const order = [
    t("Find the person"),
    t("Finger prick: enter it once, before the round or after"),
    t("Round at the kiosk, if fasting and well"),
  ];
  const items = order.map((words) => html("li", {}, words));
  return html(
    "div",
    { class: "steps" },
    html("ol", {}, items),
    html("strong", {}, t("Enter a low at once, with no round.")),
  );
}
