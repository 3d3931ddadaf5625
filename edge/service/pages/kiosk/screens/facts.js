// What is true of a person with or without an estimate: their pulse rate, today's finger prick, and how far along they are.

import { html } from "../../common/dom.js";
import { icon } from "../../common/icons.js";
import { written } from "../../common/units.js";
import { text } from "../texts.js";
import { action, line } from "./parts.js";

const fact = (key, value) => html("div", {}, html("dt", {}, text(key)), html("dd", {}, value));

export const prickValue = ({ glucose, beyond, unit }) => beyond ?? `${written(glucose, unit)} ${unit}`;

export function facts({ todays_prick, result }) {
  const known = [
    result?.pulse_bpm && fact("facts.pulse", text("facts.beats", { beats: result.pulse_bpm })),
    todays_prick && fact("facts.prick", prickValue(todays_prick)),
    result?.progress && fact("facts.calibration", text("facts.days", result.progress)),
  ].filter(Boolean);
  return known.length > 0 && html("dl", { class: "facts" }, known);
}

export const seeNurse = () => line([icon("warning"), text("nurse.title")], "prick urgent");

/** Only on request, since others can see the screen. */
export const trendButton = (flow) => action("trend.ask", () => flow.showTrend());
