// Lines on a canvas, with axes.

import { html } from "../common/dom.js";

const MARGIN = { left: 76, right: 14, top: 16, bottom: 18 };

/** Round values between two ends, about `count` of them. */
function ticks(low, high, count) {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((each) => each * power >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => Number(((first + index) * step).toPrecision(12)));
}

function extent(lines) {
  let [low, high] = [Infinity, -Infinity];
  for (const { values } of lines) for (const each of values) if (each !== null) [low, high] = [Math.min(low, each), Math.max(high, each)];
  if (low > high) return [0, 1];
  const room = (high - low) * 0.08 || Math.abs(high) * 0.01 || 1;
  return [low - room, high + room];
}

/** With many values to a pixel, only each pixel's lowest and highest are drawn. A null breaks the line. */
function trace(context, { values, first, step, colour }, x, y) {
  context.beginPath();
  const perPixel = Math.max(1, Math.floor(1 / (x(step) - x(0))));
  let down = false;
  for (let index = 0; index < values.length; index += perPixel) {
    const some = values.slice(index, index + perPixel);
    const known = some.filter((each) => each !== null);
    for (const each of new Set(known.length ? [Math.min(...known), Math.max(...known)] : [])) {
      context[down ? "lineTo" : "moveTo"](x(first + index * step), y(each));
      down = true;
    }
    down &&= known.length === some.length;
  }
  context.strokeStyle = colour;
  context.stroke();
}

/** Each line has `values`, the `first` one's place, the `step` between them, a `colour` and a `name`. */
export function plot(label, kind = "") {
  const canvas = html("canvas", { class: `plot ${kind}`, role: "img", "aria-label": label });

  function draw(lines, [from, to], { xUnit, yUnit, yLabel = String }) {
    const [width, height, scale] = [canvas.clientWidth, canvas.clientHeight, devicePixelRatio];
    if (!width) return;
    if (canvas.width !== Math.round(width * scale)) [canvas.width, canvas.height] = [Math.round(width * scale), Math.round(height * scale)];
    const context = canvas.getContext("2d", { willReadFrequently: true }); // With no graphics chip, this is the cheaper kind.
    context.setTransform(scale, 0, 0, scale, 0, 0);
    context.clearRect(0, 0, width, height);
    const [low, high] = extent(lines);
    const x = (value) => MARGIN.left + ((value - from) / (to - from)) * (width - MARGIN.left - MARGIN.right);
    const y = (value) => MARGIN.top + ((high - value) / (high - low)) * (height - MARGIN.top - MARGIN.bottom);
    Object.assign(context, { font: "12px sans-serif", textBaseline: "middle", lineWidth: 1.25 });

    function mark(words, at, line, align) {
      context.fillStyle = "#c5d0d5";
      context.fillRect(...line);
      Object.assign(context, { fillStyle: "#4a5b64", textAlign: align });
      context.fillText(words, ...at);
    }
    for (const each of ticks(low, high, height / 24)) mark(yLabel(each), [MARGIN.left - 6, y(each)], [x(from), y(each), x(to) - x(from), 1], "right");
    for (const each of ticks(from, to, width / 110)) mark(`${each} ${xUnit}`, [x(each), height - 8], [x(each), y(high), 1, y(low) - y(high)], "center");
    let place = MARGIN.left;
    for (const each of lines) {
      trace(context, each, x, y);
      Object.assign(context, { fillStyle: each.colour, textAlign: "left", font: "bold 12px sans-serif" });
      context.fillText(`${each.name} (${yUnit})`, place, 8);
      place += context.measureText(`${each.name} (${yUnit})`).width + 16;
    }
  }

  return { canvas, draw };
}
