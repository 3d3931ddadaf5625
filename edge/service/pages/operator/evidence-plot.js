// Each model's evidence day by day, as a share of what it needs, so that one line marks "proven" for all.

import { html, svg } from "../common/dom.js";
import { t } from "./translate.js";
import { candidateName } from "./words.js";

const [WIDTH, HEIGHT] = [760, 200];
const [LEFT, RIGHT, TOP, BOTTOM] = [170, WIDTH - 44, 10, HEIGHT - 28];
const [LOWEST, HIGHEST] = [-0.6, 1.5];
const namedLevels = () => [
  [1, t("Proven"), "needed"],
  [0, t("No better than a guess"), "grid"],
];
const DASHES = ["none", "9 4", "2 4", "9 4 2 4"];

/** 0 is where every model starts, and 1 is enough. Evidence multiplies, so the scale is logarithmic. */
export const progress = (evidence, needed) => Math.log(evidence) / Math.log(needed);

const y = (share) =>
  BOTTOM - ((Math.min(Math.max(share, LOWEST), HIGHEST) - LOWEST) / (HIGHEST - LOWEST)) * (BOTTOM - TOP);

const line = (index, d) => svg("path", { class: `series s${index}`, "stroke-dasharray": DASHES[index], d });

/** Null until a finger prick has been checked. */
export function evidencePlot(candidates) {
  const scored = candidates.filter((each) => each.installed && each.days.length).slice(0, DASHES.length);
  if (!scored.length) return null;
  const days = [...new Set(scored.flatMap((each) => each.days.map(({ day }) => day)))].sort();
  const [first, last] = [days[0], days.at(-1)].map(Date.parse);
  const x = (day) => LEFT + 40 + (last > first ? (Date.parse(day) - first) / (last - first) : 0) * (RIGHT - LEFT - 40);
  const levels = namedLevels().map(([share, words, kind]) => [
    svg("path", { class: kind, d: `M${LEFT} ${y(share)}H${WIDTH}` }),
    svg("text", { x: LEFT - 8, y: y(share) + 4, "text-anchor": "end" }, words),
  ]);
  const dates = [...new Set([days[0], days.at(-1)])].map((day) =>
    svg("text", { x: x(day), y: HEIGHT - 6, "text-anchor": "middle" }, day),
  );
  const series = scored.map((each, index) => {
    const points = each.days.map(({ day, evidence }) => [x(day), y(progress(evidence, each.evidence_needed))]);
    const [cx, cy] = points.at(-1);
    return [line(index, `M${points.join("L")}`), svg("circle", { class: `end s${index}`, cx, cy, r: 5 })];
  });
  const key = (each, index) =>
    html(
      "span",
      {},
      svg("svg", { viewBox: "0 0 20 24", "aria-hidden": "true" }, line(index, "M0 12h20")),
      candidateName(each),
    );
  const frame = {
    viewBox: `0 0 ${WIDTH} ${HEIGHT}`,
    role: "img",
    "aria-label": t("Each model’s evidence, day by day"),
  };
  return html(
    "figure",
    { class: "chart" },
    svg("svg", frame, levels, dates, series),
    html("figcaption", {}, scored.map(key)),
  );
}
