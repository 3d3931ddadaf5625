// The live pulse. A pen sweeps across and overwrites, as on a bedside monitor, so what is drawn stays in place.

import { svg } from "../../common/dom.js";

const RATE_HZ = 50;
const SAMPLES = 6 * RATE_HZ;
const HEIGHT = 100;
const GAP = 12;
/** The baseline follows the light with a corner at 0.5 Hz, which takes out breathing and leaves the pulse. */
const FOLLOW = (2 * Math.PI * 0.5) / RATE_HZ;
const CALM_REDRAW_MS = 3000;
const calm = matchMedia("(prefers-reduced-motion: reduce)");

export class Trace {
  #path = svg("path");
  #values = Array(SAMPLES).fill(null);
  #pen = 0;
  #baseline = null;
  #drawnAtMs = -Infinity;

  constructor(label) {
    const frame = { viewBox: `0 0 ${SAMPLES} ${HEIGHT}`, preserveAspectRatio: "none" };
    this.element = svg("svg", { class: "trace", role: "img", "aria-label": label, ...frame }, this.#path);
  }

  clear() {
    this.#values.fill(null);
    this.#pen = 0;
    this.#baseline = null;
    this.#path.removeAttribute("d");
  }

  add(samples) {
    for (const sample of samples) {
      if (sample !== null) this.#baseline = (this.#baseline ?? sample) * (1 - FOLLOW) + sample * FOLLOW;
      this.#values[this.#pen] = sample === null ? null : sample - this.#baseline;
      this.#values[(this.#pen + GAP) % SAMPLES] = null;
      this.#pen = (this.#pen + 1) % SAMPLES;
    }
    if (samples.length && !(calm.matches && performance.now() - this.#drawnAtMs < CALM_REDRAW_MS)) this.#draw();
  }

  /** The scale comes from the middle of the values, so that one jolt does not flatten the beats around it. */
  #draw() {
    const sorted = this.#values.filter((value) => value !== null).sort((a, b) => a - b);
    const [low, high] = [0.08, 0.92].map((share) => sorted[Math.floor(share * sorted.length)]);
    const points = this.#values.map((value, x) => {
      if (value === null) return "";
      const height = 0.18 + (0.54 * (value - low)) / (high - low || 1);
      const y = HEIGHT * (1 - Math.min(Math.max(height, 0.02), 0.98));
      return `${(this.#values[x - 1] ?? null) === null ? "M" : "L"}${x} ${y.toFixed(1)}`;
    });
    this.#path.setAttribute("d", points.join(""));
    this.#drawnAtMs = performance.now();
  }
}
