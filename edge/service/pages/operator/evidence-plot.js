// One model's gain over guessing, day by day: a band that narrows until it is past one of the two margins.

import { html, svg } from "../common/dom.js";
import { t } from "./translate.js";
import { candidateName } from "./words.js";

const [WIDTH, HEIGHT] = [760, 200];
const [LEFT, RIGHT, TOP, BOTTOM] = [64, WIDTH - 236, 8, HEIGHT - 22];
const [LOWEST, HIGHEST] = [-0.3, 0.7];
const TICKS = [-0.2, 0, 0.2, 0.4, 0.6];

const y = (gain) => BOTTOM - ((gain - LOWEST) / (HIGHEST - LOWEST)) * (BOTTOM - TOP);

const label = (x, at, words, anchor, more = {}) => svg("text", { x, y: at, "text-anchor": anchor, ...more }, words);

export const percents = ([low, high]) => ({ low: Math.round(100 * low), high: Math.round(100 * high) });

/** Oldest first, from the last day on which the band still filled the whole plot. */
function telling(days) {
  const inOrder = [...days].sort((one, other) => one.day.localeCompare(other.day));
  const first = inOrder.findIndex(({ gain: [low, high] }) => low > LOWEST || high < HIGHEST);
  return inOrder.slice(Math.max(first - 1, 0));
}

/** A single day fills the width. The first days' wide band runs off the plot. */
function band(days) {
  const [first, last] = [days[0], days.at(-1)].map(({ day }) => Date.parse(day));
  const x = (day) => LEFT + ((Date.parse(day) - first) / (last - first)) * (RIGHT - LEFT);
  const spans = last > first ? days.map(({ day, gain }) => [x(day), gain]) : [LEFT, RIGHT].map((at) => [at, days[0].gain]);
  const edge = (end) => spans.map(([at, gain]) => [at, y(gain[end])]);
  const outline = svg("path", { class: "gain", d: `M${[...edge(1), ...edge(0).reverse()].join("L")}Z` });
  const height = BOTTOM - TOP;
  return svg("svg", { y: TOP, width: WIDTH, height, viewBox: `0 ${TOP} ${WIDTH} ${height}` }, outline);
}

function axes(days) {
  const middle = (TOP + BOTTOM) / 2;
  return [
    svg("path", { class: "grid", fill: "none", d: `M${LEFT} ${TOP}V${BOTTOM}H${RIGHT}` }),
    TICKS.map((gain) => label(LEFT - 6, y(gain) + 4, `${Math.round(100 * gain)}%`, "end")),
    label(14, middle, t("Gain over guessing"), "middle", { transform: `rotate(-90 14 ${middle})` }),
    label(LEFT, HEIGHT - 5, days[0].day, "start"),
    label((LEFT + RIGHT) / 2, HEIGHT - 5, t("Day of the finger pricks"), "middle"),
    label(RIGHT, HEIGHT - 5, days.at(-1).day, "end"),
  ];
}

/** Of the candidate that the answer rests on. Null until a finger prick has been checked. */
export function evidencePlot({ candidate, candidates, useful_above, not_useful_below }) {
  const shown = candidates.find((each) => each.candidate === candidate);
  if (!shown?.days.length) return null;
  const days = telling(shown.days);
  const levels = [
    [not_useful_below, t("No, once the band is below this"), "margin"],
    [useful_above, t("Yes, once the band is above this"), "margin"],
    [0, t("No better than guessing"), "guessing"],
  ].map(([gain, words, kind]) => [
    svg("path", { class: kind, d: `M${LEFT} ${y(gain)}H${RIGHT + 8}` }),
    label(RIGHT + 12, y(gain) + 4, words, "start", { class: "named" }),
  ]);
  const title = t("{model}: how much better than guessing?", { model: candidateName(shown) });
  const now = t("The true gain is very likely in the band: now between {low}% and {high}%.", percents(shown.gain));
  return html(
    "figure",
    { class: "chart" },
    html("h2", {}, title),
    svg("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": title }, axes(days), band(days), levels),
    html("figcaption", {}, now),
  );
}
