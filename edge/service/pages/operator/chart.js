// Finger pricks and estimates over time, on the target band. They differ in shape, and the tables hold the same values.

import { html, svg } from "../common/dom.js";
import { inUnit } from "../common/units.js";
import { gradeNames, meterValue } from "./grades.js";
import { mark } from "./parts.js";
import { session } from "./session.js";
import { t } from "./translate.js";
import { when, withUnit } from "./words.js";

const [WIDTH, HEIGHT] = [760, 210];
const [LEFT, RIGHT, TOP, BOTTOM] = [48, WIDTH - 4, 26, HEIGHT - 26];
const INSET = 40;
const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;
const MOST_TICKS = 6;
const TIME_STEPS_MS = [0.25, 0.5, 1, 3, 6, 12].map((hours) => hours * HOUR_MS);

const circle = (x, y, tip) => svg("circle", { class: "estimate", cx: x, cy: y, r: 5 }, tip);
const whisker = (x, low, high) => svg("path", { class: "range", d: `M${x} ${low}V${high}m-4 0h8M${x - 4} ${low}h8` });
const triangle = (x, y, tip) => svg("path", { class: "prick", d: `M${x} ${y - 8}l7 12h-14z` }, tip);
const cross = (x, y, tip) => svg("path", { class: "fed", d: `M${x - 5} ${y - 5}l10 10m0-10l-10 10` }, tip);

/** As the station's own clock read, so that ticks fall on its days. A day with no time is its noon. */
const wallMs = (time) => Date.parse(`${time.length > 10 ? time.slice(0, 19) : `${time}T12:00`}Z`);

function ticks(low, high, step) {
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => (first + index) * step);
}

function glucoseAxis(valuesMgdl) {
  const values = valuesMgdl.map((each) => inUnit(each, session.unit));
  const [least, most] = [Math.min(...values) * 0.9, Math.max(...values) * 1.05];
  const step = [1, 2, 5, 10, 20, 50, 100].find((each) => (most - least) / each < MOST_TICKS - 1) ?? 200;
  const [low, high] = [Math.floor(least / step) * step, Math.ceil(most / step) * step];
  const place = (value) => BOTTOM - ((value - low) / (high - low)) * (BOTTOM - TOP);
  const marks = ticks(low, high, step).map((value) => [
    svg("path", { class: "grid", d: `M${LEFT} ${place(value)}H${RIGHT}` }),
    svg("text", { x: LEFT - 8, y: place(value) + 4, "text-anchor": "end" }, value),
  ]);
  return [(mgdl) => place(inUnit(mgdl, session.unit)), [marks, svg("text", { x: 0, y: 12 }, session.unit)]];
}

function timeAxis(timesMs) {
  const [least, most] = [Math.min(...timesMs), Math.max(...timesMs)];
  const margin = Math.max(HOUR_MS - (most - least), 0) / 2;
  const [low, high] = [least - margin, most + margin];
  const rough = (high - low) / MOST_TICKS;
  const step = TIME_STEPS_MS.find((each) => each >= rough) ?? Math.ceil(rough / DAY_MS) * DAY_MS;
  const place = (ms) => LEFT + INSET + ((ms - low) / (high - low)) * (RIGHT - LEFT - 2 * INSET);
  const label = (ms) => when(new Date(ms).toISOString()).slice(...(step < DAY_MS ? [5] : [0, 10]));
  const marks = ticks(low, high, step).map((ms) => [
    svg("path", { class: "grid", d: `M${place(ms)} ${BOTTOM}v6` }),
    svg("text", { x: place(ms), y: HEIGHT - 5, "text-anchor": "middle" }, label(ms)),
  ]);
  return [(time) => place(wallMs(time)), marks];
}

function legend(readings, estimates) {
  const key = (words, ...shapes) =>
    html("span", {}, svg("svg", { viewBox: "0 0 20 24", "aria-hidden": "true" }, shapes), words);
  return html(
    "figcaption",
    {},
    key(t("Target"), svg("rect", { class: "band", x: 0, y: 4, width: 20, height: 16 })),
    key(t("Finger prick"), triangle(10, 13)),
    readings.some((each) => !each.fasting) && key(t("Finger prick, not fasting"), cross(10, 12)),
    estimates.length > 0 && key(t("Estimate, with its 90% range where known"), whisker(10, 23, 1), circle(10, 12)),
    estimates.some((each) => each.demo) && mark(t("Demo"), "demo"),
    estimates.some((each) => each.unvalidated) && mark(t("Unvalidated")),
  );
}

const tip = (what, value, grade, time) =>
  svg("title", {}, `${what} ${value}, ${gradeNames()[grade ?? "in_range"]}, ${when(time)}`);

/** HI and LO have no number, so they are written at the chart's edge. */
function prickMark(reading, x, y) {
  const { time, glucose_mgdl, beyond, fasting, alert } = reading;
  const words = tip(t("Finger prick"), meterValue(reading), alert, time);
  const edge = { class: "beyond", x: x(time), y: beyond === "HI" ? TOP - 4 : BOTTOM - 3, "text-anchor": "middle" };
  const shape = beyond
    ? svg("text", edge, beyond, words)
    : (fasting ? triangle : cross)(x(time), y(glucose_mgdl), words);
  shape.classList.add(alert ?? "in_range");
  return shape;
}

/** Null when there is nothing to plot. `target` is the band's two ends in mg/dL. */
export function chart({ readings, rounds, target }) {
  const [pricks, estimates] = [readings.filter((each) => !each.withdrawn), rounds.filter((each) => each.glucose_mgdl)];
  const entries = [...pricks, ...estimates];
  if (!entries.length) return null;
  const values = entries.flatMap((each) => [each.glucose_mgdl, ...(each.range_mgdl ?? [])]);
  const [y, glucoseMarks] = glucoseAxis([...values.filter(Boolean), ...target]);
  const [x, timeMarks] = timeAxis(entries.map((each) => wallMs(each.time)));
  const band = svg("rect", {
    class: "band",
    x: LEFT,
    y: y(target[1]),
    width: RIGHT - LEFT,
    height: y(target[0]) - y(target[1]),
  });
  const circles = estimates.map(({ time, glucose_mgdl: mgdl, range_mgdl, estimate_alert }) => [
    range_mgdl && whisker(x(time), ...range_mgdl.map(y)),
    circle(x(time), y(mgdl), tip(t("Estimate"), withUnit(mgdl), estimate_alert, time)),
  ]);
  const label = t("Glucose over time. Finger pricks: {pricks}. Estimates: {estimates}.", {
    pricks: pricks.length,
    estimates: estimates.length,
  });
  const frame = { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": label };
  return html(
    "figure",
    { class: "chart" },
    svg(
      "svg",
      frame,
      band,
      glucoseMarks,
      timeMarks,
      circles,
      pricks.map((each) => prickMark(each, x, y)),
    ),
    legend(pricks, estimates),
  );
}
