// The API's codes and values, as an operator reads them.

import { inUnit, written } from "../common/units.js";
import { session } from "./session.js";

export const METHODS = { deduction: "Personal models", implicit: "Shared models", site: "Site model" };
export const MEDICATIONS = { none: "None", oral: "Tablets or other", insulin: "Insulin" };
export const LANGUAGES = { "": "The station’s", en: "English", "zh-Hant": "Traditional Chinese (machine-translated)" };

const REASONS = {
  skill: "Not proven here",
  validation: "Models failed on past rounds",
  age: "Calibration has run out",
  pretest: "Needs a pretest",
  quality: "Pulse not clear",
  duration: "Recording too short",
  plausible: "Value beyond any meter",
  spread: "Models disagree",
  consistency: "Models disagree",
  agreement: "The two minutes disagree",
  history: "Outside their earlier range",
  pretest_agreement: "Models disagree on the pretest",
  pretest_fit: "Models cannot match the finger prick",
  no_models: "No proven model yet",
  medication: "No proven model for medication",
  few_pricks: "Needs three days with a finger prick",
  range: "Too uncertain to be of use",
  unlike_pulse: "Pulse unlike their own",
  anchor_age: "Models over a year old",
  suspended: "Suspended: kept missing finger pricks",
  missed: "Missed the finger prick",
  clock: "Date not confirmed",
  demo_bundle: "Demo models on a real sensor",
  bundle_unusable: "Models damaged or not trusted",
};

export const candidateName = ({ method, imported }) => `${METHODS[method]}${imported ? " (installed)" : ""}`;

export const spaced = (code) => code.replaceAll("_", " ");

export const reason = (code) => REASONS[code] ?? spaced(code);

export const glucose = (mgdl) => written(inUnit(mgdl, session.unit), session.unit);

export const withUnit = (mgdl) => `${glucose(mgdl)}\u00a0${session.unit}`;

/** By the station's clock and zone, whatever this computer's are. */
export const when = (time) => `${time.slice(0, 10)} ${time.slice(11, 16)}`;

export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export function size(bytes) {
  const [unit, factor] = Object.entries({ GB: 1e9, MB: 1e6 }).find(([, each]) => bytes >= each) ?? ["kB", 1e3];
  return `${(bytes / factor).toFixed(1)} ${unit}`;
}
