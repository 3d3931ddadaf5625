// Estimates and finger pricks over time. They differ in shape as well as colour, and the table holds the same values.

import { html, svg } from "../common/dom.js";
import { inUnit } from "../common/units.js";
import { mark } from "./parts.js";
import { session } from "./session.js";
import { counted, when, withUnit } from "./words.js";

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

/** As the station's own clock read, so that ticks fall on its days. */
const wallMs = (time) => Date.parse(`${time.slice(0, 19)}Z`);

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

function legend(entries) {
  const key = (words, ...shapes) =>
    html("span", {}, svg("svg", { viewBox: "0 0 20 24", "aria-hidden": "true" }, shapes), words);
  return html(
    "figcaption",
    {},
    key("Estimate, with its 90% range where known", whisker(10, 23, 1), circle(10, 12)),
    key("Finger prick", triangle(10, 13)),
    entries.some((each) => !each.fasting && each.reference_mgdl) && key("Finger prick, not fasting", cross(10, 12)),
    entries.some((each) => each.demo) && mark("Demo", "demo"),
    entries.some((each) => each.unvalidated) && mark("Unvalidated"),
  );
}

/** Null when no round has a number. */
export function chart(rounds) {
  const entries = rounds.filter((each) => each.glucose_mgdl || each.reference_mgdl);
  if (!entries.length) return null;
  const values = entries.flatMap((each) => [each.glucose_mgdl, each.reference_mgdl, ...(each.range_mgdl ?? [])]);
  const [y, glucoseMarks] = glucoseAxis(values.filter(Boolean));
  const [x, timeMarks] = timeAxis(entries.map((each) => wallMs(each.time)));
  const tip = (what, mgdl, time) => svg("title", {}, `${what} ${withUnit(mgdl)}, ${when(time)}`);
  const estimates = entries
    .filter((each) => each.glucose_mgdl)
    .map(({ time, glucose_mgdl: mgdl, range_mgdl }) => [
      range_mgdl && whisker(x(time), ...range_mgdl.map(y)),
      circle(x(time), y(mgdl), tip("Estimate", mgdl, time)),
    ]);
  const pricks = entries
    .filter((each) => each.reference_mgdl)
    .map(({ time, reference_mgdl: mgdl, fasting }) =>
      (fasting ? triangle : cross)(x(time), y(mgdl), tip("Finger prick", mgdl, time)),
    );
  const label = `${counted(estimates.length, "estimate")} and ${counted(pricks.length, "finger prick")} over time`;
  const frame = { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": label };
  return html(
    "figure",
    { class: "chart" },
    svg("svg", frame, glucoseMarks, timeMarks, estimates, pricks),
    legend(entries),
  );
}
