// The API's codes and values, as an operator reads them.

import { inUnit, written } from "../common/units.js";
import { session } from "./session.js";
import { languages, t } from "./translate.js";

export const methodName = (code) =>
  ({ deduction: t("Personal models"), implicit: t("Shared models"), site: t("Site model") })[code] ?? spaced(code);

export const medications = () => ({ none: t("None"), oral: t("Tablets or other"), insulin: t("Insulin") });

export const statuses = () => ({ active: t("Followed up"), died: t("Died"), moved: t("Moved away"), left: t("Left care") });

/** By code, each in its own language. */
export const languageNames = () =>
  Object.fromEntries(
    languages.map(({ code, name, note }) => [code, note ? t("{name} (machine-translated)", { name }) : name]),
  );

export const kioskLanguages = () => ({ "": t("The station’s"), ...languageNames() });

const reasons = () => ({
  skill: t("Not proven here"),
  validation: t("Models failed on past rounds"),
  age: t("Calibration has run out"),
  pretest: t("Needs a pretest"),
  quality: t("Pulse not clear"),
  duration: t("Recording too short"),
  plausible: t("Value beyond any meter"),
  spread: t("Models disagree"),
  consistency: t("Models disagree"),
  agreement: t("The two minutes disagree"),
  history: t("Outside their earlier range"),
  pretest_agreement: t("Models disagree on the pretest"),
  pretest_fit: t("Models cannot match the finger prick"),
  no_models: t("No proven model yet"),
  medication: t("No proven model for medication"),
  few_pricks: t("Needs three days with a finger prick"),
  range: t("Too uncertain to be of use"),
  unlike_pulse: t("Pulse unlike their own"),
  anchor_age: t("Models over a year old"),
  suspended: t("Suspended: kept missing finger pricks"),
  missed: t("Missed the finger prick"),
  clock: t("Date not confirmed"),
  demo_bundle: t("Demo models on a real sensor"),
  bundle_unusable: t("Models damaged or not trusted"),
  hold: t("On hold after a low, a very high or a bad miss"),
  prick_disagrees: t("Disagrees with today’s finger prick"),
  blinded: t("Blinded study"),
  check: t("Waits for its finger prick"),
  recent_pricks: t("Disagrees with recent finger pricks"),
  not_useful: t("Not useful at this site"),
  unsettled: t("Models not yet checked against their finger pricks"),
  calibration_missed: t("Calibration stopped: kept missing finger pricks"),
  calibration_lapsed: t("Calibration has run out"),
  old_pricks: t("Last round with a finger prick is too old"),
  age_unknown: t("Date not confirmed"),
  calibration_ahead: t("Calibration is dated after today"),
  upgrading: t("Still reading rounds from before the upgrade"),
  catching_up: t("Evidence is being worked out again"),
  proof_lost: t("No longer better than guessing"),
  proof_lapsed: t("Too long without a check"),
  unproven: t("Not proven here"),
  no_range: t("Too few checks to know its error"),
  on_trial: t("Their own models are not yet proven"),
  date_unconfirmed: t("Date not confirmed"),
  person_missed: t("Suspended: kept missing finger pricks"),
  no_estimate: t("Too few rounds for an estimate"),
  no_pulse_screen: t("Too few rounds to recognise their pulse"),
});

export const candidateName = ({ method, imported }) =>
  imported ? t("{method} (installed)", { method: methodName(method) }) : methodName(method);

export const spaced = (code) => code.replaceAll("_", " ");

export const reason = (code) => reasons()[code] ?? spaced(code);

export const glucose = (mgdl) => written(inUnit(mgdl, session.unit), session.unit);

export const withUnit = (mgdl) => `${glucose(mgdl)}\u00a0${session.unit}`;

/** By the station's clock and zone, whatever this computer's are. */
export const when = (time) => `${time.slice(0, 10)} ${time.slice(11, 16)}`.trim();

export function size(bytes) {
  const [unit, factor] = Object.entries({ GB: 1e9, MB: 1e6 }).find(([, each]) => bytes >= each) ?? ["kB", 1e3];
  return `${(bytes / factor).toFixed(1)} ${unit}`;
}
