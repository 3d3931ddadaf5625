// A person's own latest finger pricks, in order, on their target band.

import { html, svg } from "../../common/dom.js";
import { written } from "../../common/units.js";
import { text } from "../texts.js";
import { actions, answerButtons, heading, line } from "./parts.js";

const [WIDTH, HEIGHT] = [752, 215];
const [SIDE, TOP, BOTTOM] = [40, 28, HEIGHT - 34];
/** As many as leave room to write each one's value. */
const MOST_SHOWN = 12;

function plot(readings, target, unit) {
  const values = [...readings.map((each) => each.glucose).filter(Boolean), ...target];
  const [least, most] = [Math.min(...values) * 0.85, Math.max(...values) * 1.05];
  const y = (value) => BOTTOM - ((value - least) / (most - least)) * (BOTTOM - TOP);
  const x = (index) => (readings.length > 1 ? SIDE + (index * (WIDTH - 2 * SIDE)) / (readings.length - 1) : WIDTH / 2);
  const points = readings.map(({ glucose, beyond, fasting }, index) => ({
    cx: x(index),
    cy: beyond ? { HI: TOP, LO: BOTTOM }[beyond] : y(glucose),
    words: beyond ?? written(glucose, unit),
    fasting,
  }));
  const spoken = points.map(({ words }, index) => `${readings[index].day}: ${words}`).join("; ");
  return svg(
    "svg",
    { class: "trend", viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": spoken },
    svg("rect", { y: y(target[1]), width: WIDTH, height: y(target[0]) - y(target[1]) }),
    svg("path", { d: `M${points.map(({ cx, cy }) => `${cx} ${cy}`).join("L")}` }),
    points.map(({ cx, cy, words, fasting }) => [
      svg("circle", { cx, cy, r: 6, class: !fasting && "fed" }),
      svg("text", { x: cx, y: cy - 12, "text-anchor": "middle", class: "value" }, words),
    ]),
    svg("text", { y: HEIGHT - 4 }, readings[0].day),
    svg("text", { x: WIDTH, y: HEIGHT - 4, "text-anchor": "end" }, readings.at(-1).day),
  );
}

function body({ readings, target, unit }) {
  if (!readings.length) return line(text("trend.none"));
  const [low, high] = target.map((end) => written(end, unit));
  const shown = readings.slice(-MOST_SHOWN);
  const fed = shown.some((each) => !each.fasting) && [" ", text("trend.fed")];
  return [plot(shown, target, unit), line([text("trend.target", { low, high, unit }), fed], "legend")];
}

export const trend = (flow) => ({
  content: [
    heading(text("trend.title")),
    html("div", { id: "said", class: "grow" }, body(flow.visit.view.trend)),
    actions(answerButtons(flow)),
  ],
});
