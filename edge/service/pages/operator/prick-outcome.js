// What the operator is told once a finger prick is stored. Its grade comes before anything about the models.

import { ignoreFailure } from "../common/api.js";
import { alertDialog } from "./alert-dialog.js";
import { ALERTING, gradeOf, meterValue } from "./grades.js";
import { hush, recordsChanged, tell } from "./parts.js";
import { call } from "./session.js";
import { t } from "./translate.js";
import { namedInText } from "./whose.js";
import { reason } from "./words.js";

/** The reading that a round holds, in the shape of one from the register. */
export const readingOf = ({ round, reading, time, reference_mgdl, beyond, fasting, alert, off_target, version }) =>
  reference_mgdl === null && !beyond
    ? null
    : { id: reading, round, time, glucose_mgdl: reference_mgdl, beyond, fasting, alert, off_target, version };

/** What a round's finger prick did for the models: the words, and whether they are a warning. */
function bearing({ fasting, usable, pretest, agreed, unlike_pulse }) {
  if (pretest?.status === "calibrated") return [t("The pretest passed.")];
  if (pretest)
    return [t("The pretest failed ({reason}). Record another round.", { reason: reason(pretest.reason) }), true];
  if (!usable) return [t("The pulse was not clear, so this round calibrates nothing."), true];
  if (!fasting) return [t("It was not fasting, so it calibrates nothing.")];
  if (unlike_pulse) return [t("The pulse was unlike their own, so it calibrates nothing."), true];
  if (agreed === false) return [t("The estimate missed it by more than 20%. Check that it is typed right."), true];
  return agreed ? [t("The estimate agrees with it.")] : [];
}

/** `entry` is the reading's round, if it has one. A reading that raises an alert opens it, and never gets a tick. */
export async function tellOutcome(person, reading, entry = null) {
  const values = {
    person: namedInText(person),
    value: meterValue(reading),
    grade: gradeOf(reading),
  };
  hush();
  recordsChanged();
  if (ALERTING.includes(reading.alert)) {
    const alerts = await call("GET", "/alerts").catch(ignoreFailure);
    const raised = alerts?.find((each) => each.reading?.id === reading.id);
    return raised ? alertDialog(raised) : tell(t("{grade}: {value} for {person}. It is on record.", values), "warning");
  }
  const [words, warns] = entry ? bearing(entry) : [];
  return tell(
    [t("Saved {value} for {person}: {grade}.", values), " ", words],
    warns || reading.alert || reading.off_target ? "warning" : "tick",
  );
}
