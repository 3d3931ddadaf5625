// What is true of a person with or without an estimate: their pulse rate and their finger prick.

import { html } from "../../common/dom.js";
import { written } from "../../common/units.js";
import { text } from "../texts.js";

const fact = (name, value) => html("div", {}, html("dt", {}, name), html("dd", {}, value));

const prickValue = ({ glucose, beyond, unit }) => beyond ?? `${written(glucose, unit)} ${unit}`;

const pulse = (beats) => beats && fact(text("facts.pulse"), text("facts.beats", { beats }));

function listed(...all) {
  const known = all.filter(Boolean);
  return known.length > 0 && html("dl", { class: "facts" }, known);
}

export const facts = ({ todays_prick, result }) =>
  listed(pulse(result?.pulse_bpm), todays_prick && fact(text("facts.prick"), prickValue(todays_prick)));

/** Only the cause stands here. A later value beside it would be taken for the one that needs attention. */
export const concernFacts = ({ prick, pulse_bpm }) =>
  listed(pulse(pulse_bpm), prick && fact(text("facts.prick_of", prick), prickValue(prick)));
