// The scope's figures and registers as tables, and what its link cannot do.

import { html } from "../common/dom.js";
import { aside, facts, mark, note, table } from "../operator/parts.js";
import { t } from "../operator/translate.js";

export const channelNames = () => ({ infrared: t("Infrared"), red: t("Red"), ambient: t("Room light") });

const digits = (value) => String(Number(value.toPrecision(Math.max(3, Math.ceil(Math.log10(Math.abs(value) || 1))))));

/** `scale` turns codes into the unit on show. */
export function figureTables({ figures, lost, samples }, scale) {
  if (!figures) return aside(t("Gathering samples."));
  const cells = ([name, label]) => {
    const { level, noise, flicker, perfusion_percent: perfusion } = figures[name];
    const sizes = [scale.level(name, level), noise * scale.factor, flicker * scale.factor];
    return [label, ...sizes.map((each) => `${digits(each)} ${scale.unit}`), perfusion === null ? "" : `${digits(perfusion)}%`];
  };
  const latency = figures.latency_ms && { median: figures.latency_ms[0].toFixed(2), worst: figures.latency_ms[1].toFixed(2) };
  return [
    figures.clipped > 0 && note("warning", t("The samples clip. Put a finger in, or lower the current or the gain.")),
    table(
      t("Figures"),
      [t("Light"), t("Level"), t("Noise, RMS"), t("Flicker"), t("Perfusion")],
      Object.entries(channelNames()).filter(([name]) => figures[name]).map(cells),
    ),
    facts([
      [t("Rate"), `${figures.rate_hz.toFixed(1)} Hz`],
      [t("Samples lost"), t("{lost} of {samples}", { lost, samples })],
      latency && [t("Read latency"), t("{median} ms, and {worst} ms at worst", latency)],
    ]),
  ];
}

export function linkFacts({ sensor, timed }) {
  const cannot = [
    sensor.doubt,
    !sensor.led_limit_ma && t("This board’s sketch sets the LEDs and the gain, and keeps them lit. It gives no registers, no room light and no nA."),
    !sensor.counts_losses && t("This link has no counter, so a whole packet that is lost does not show."),
    timed === false && t("This board does not time its reads."),
  ];
  const name = [sensor.link, sensor.chip, sensor.firmware].filter(Boolean).join(" · ");
  return [html("p", {}, html("code", {}, name), " ", sensor.simulated && mark(t("Simulated"), "demo")), cannot.filter(Boolean).map((each) => aside(each))];
}

const hex = (value, width) => html("code", { class: "whole" }, `0x${value.toString(16).toUpperCase().padStart(width, "0")}`);

export const registerTable = (registers) =>
  table(
    t("Registers"),
    [t("Address"), t("Name"), t("Value"), t("Meaning")],
    registers.map(({ address, name, value, meaning }) => [hex(address, 2), name, hex(value, 6), meaning]),
  );
