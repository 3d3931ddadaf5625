// One alert in words, and the dialog that closes it with a record of what was done.

import { html } from "../common/dom.js";
import { choice, field, form, input, refuse, submit } from "./forms.js";
import { gradeMark, graded, gradedReading } from "./grades.js";
import { button, recordsChanged, row, tell } from "./parts.js";
import { call } from "./session.js";
import { parts, t } from "./translate.js";
import { dialogAbout, personOf } from "./whose.js";
import { when, withUnit } from "./words.js";

function cause({ kind, reading, corrected, estimate_mgdl, estimate_alert }) {
  if (kind === "check") return t("A routine finger prick is due.");
  if (kind === "confirm") {
    if (!estimate_mgdl) return t("Needs a finger prick now.");
    const estimate = estimate_alert ? graded(withUnit(estimate_mgdl), estimate_alert) : withUnit(estimate_mgdl);
    return parts("Estimate of {estimate}: needs a finger prick now.", { estimate });
  }
  if (!reading) return gradeMark(kind);
  if (reading.withdrawn) return parts("{grade}, since withdrawn. Record why.", { grade: gradeMark(kind) });
  if (!corrected) return gradedReading(reading);
  return parts("{grade}, since corrected to {value}. Record why.", {
    grade: gradeMark(kind),
    value: gradedReading(reading),
  });
}

export const alertFacts = (alert) => [cause(alert), " ", html("span", { class: "whole" }, when(alert.time))];

/** The site's own words. The product has none on treatment. */
export const protocolOf = ({ protocol }) => protocol && html("p", { class: "protocol", dir: "auto" }, protocol);

const usualActions = ({ reading }) =>
  reading
    ? [
        t("Followed the site’s protocol"),
        t("Told a clinician"),
        t("Repeated the finger prick"),
        t("It was a typing mistake"),
      ]
    : [t("They declined"), t("They had left")];

export function alertDialog(alert) {
  async function save(element, close) {
    const action = new FormData(element)
      .getAll("action")
      .filter((words) => words.trim())
      .join("; ");
    if (!action) throw refuse(t("Tick or write what was done. Until then the alert stays open."));
    await call("POST", `/alerts/${alert.id}/close`, { body: { action } });
    close();
    tell(t("The alert is closed."));
    recordsChanged();
  }

  // It takes the focus, so that no keyboard covers the protocol.
  const banner = { class: alert.urgent ? "alert urgent" : "alert", tabindex: -1, autofocus: true };
  const choices = usualActions(alert).map((words) => choice(words, "action", { value: words }));
  dialogAbout(personOf(alert), t("Alert"), (close) =>
    form(
      (_, element) => save(element, close),
      html("div", banner, html("div", {}, html("p", {}, alertFacts(alert)), protocolOf(alert))),
      html("fieldset", {}, html("legend", {}, t("What was done")), html("div", { class: "pairs" }, choices)),
      field(t("In your own words (optional)"), input("action", { maxlength: 300, dir: "auto" })),
      row(submit(t("Record and close the alert")), button(t("Later"), close)),
    ),
  );
}
