// The checks of `glucoedge doctor`, run by the daemon that holds the sensor.

import { fill, html } from "../../common/dom.js";
import { aside, button, mark, note, table, title } from "../parts.js";
import { call } from "../session.js";
import { t } from "../translate.js";

export function sensorCheckView() {
  const report = html("div", { class: "stack", role: "status" });

  async function run() {
    fill(report);
    const { passed, checks } = await call("POST", "/sensor-check", { waitS: 0 });
    const cells = (each) => [html("code", { class: "whole" }, each.name), each.passed ? t("Passed") : mark(t("Failed")), each.detail];
    fill(
      report,
      passed ? note("tick", t("Every check passed.")) : note("warning", t("A check failed. Its line says what to do.")),
      table(t("Checks"), [t("Check"), t("Outcome"), t("What was found")], checks.map(cells)),
    );
  }

  return {
    content: [
      title(t("Sensor check"), button(t("Run the check"), run, { class: "primary" })),
      aside(t("Put a finger in the clip and hold still. Nobody can be measured meanwhile.")),
      report,
    ],
  };
}
