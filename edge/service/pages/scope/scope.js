// The scope: the sensor's light live, its spectrum and figures, and its settings. The LEDs are lit while this page asks.

import { API, ignoreFailure } from "../common/api.js";
import { fill, html } from "../common/dom.js";
import { button, note, redrawer, row, section, tell, title } from "../operator/parts.js";
import { t } from "../operator/translate.js";
import { plot } from "./plot.js";
import { channelNames, figureTables, linkFacts, registerTable } from "./readings.js";
import { settingsForm } from "./settings.js";

const EVERY_MS = 200;
const SPANS_S = [0.25, 0.5, 1, 2, 5, 10, 20, 60];
const COLOURS = { infrared: "#5b3a9b", red: "#a31621", ambient: "#1b6535" };
const NAMES = Object.keys(COLOURS);

function scaleOf(sensor, wantsNa) {
  if (!(wantsNa && sensor.na_per_code)) return { unit: t("codes"), factor: 1, level: (_, code) => code };
  const level = (name, code) => code * sensor.na_per_code + (name === "ambient" ? sensor.cancelled_na : 0);
  return { unit: "nA", factor: sensor.na_per_code, level };
}

/** `call` reaches the API below /operator. With `downloads` false, files go to a stick. */
export function scopeView(call, downloads) {
  const page = String(Math.random()).slice(2);
  let [live, frozen, span, wantsNa, gone, drawn] = [null, null, 4, true, false, null];
  const plots = Object.fromEntries(NAMES.map((name) => [name, plot(channelNames()[name])]));
  const spectrum = plot(t("Spectrum"), "spectrum");
  const [trouble, figures, link, settings, registers] = Array.from({ length: 5 }, () => html("div", { class: "stack" }));
  const drawTrouble = redrawer(trouble, (words) => words && note("warning", words));
  const [drawLink, drawRegisters] = [redrawer(link, linkFacts), redrawer(registers, registerTable)];
  const drawSettings = redrawer(settings, (sensor) => sensor && settingsForm(sensor, (body) => act("PUT", "/scope/gain", { body })));
  const drawFigures = redrawer(figures, ({ shown, na }) => figureTables(shown, scaleOf(shown.sensor, na)));
  const fold = html("details", {}, html("summary", {}, t("Registers, as last read back")), registers);
  const act = (method, path, options) => call(method, path, { saves: false, ...options });

  function draw() {
    const shown = frozen ?? live;
    if (!shown?.sensor) return;
    const { sensor, figures: found, lost, samples } = shown;
    const [scale, rate, seconds] = [scaleOf(sensor, wantsNa), found?.rate_hz ?? 250, SPANS_S[span]];
    const line = (name, more) => ({ name: channelNames()[name], colour: COLOURS[name], ...more });
    for (const name of NAMES) {
      const values = shown[name].slice(-Math.ceil(seconds * rate)).map((code) => (code === null ? null : scale.level(name, code)));
      plots[name].canvas.hidden = !values.length && shown.infrared.length > 0;
      plots[name].draw([line(name, { values, first: (1 - values.length) / rate, step: 1 / rate })], [-seconds, 0], { xUnit: "s", yUnit: scale.unit });
    }
    const [key, before] = [[found?.infrared?.noise, found?.rate_hz, wantsNa, spectrum.canvas.clientWidth].join(), drawn];
    drawn = key;
    if (found && key === before) return; // The figures change less often than the samples.
    const inDecades = (amplitude) => Math.log10(Math.max(amplitude, 0.1) * scale.factor);
    const lines = NAMES.filter((name) => found?.[name]).map((name) =>
      line(name, { values: found[name].spectrum.map(inDecades), first: 0, step: found[name].spectrum_step_hz }),
    );
    const yLabel = (decades) => (Number.isInteger(decades) ? String(Number((10 ** decades).toPrecision(1))) : "");
    spectrum.draw(lines, [0, rate / 2], { xUnit: "Hz", yUnit: scale.unit, yLabel });
    const brief = found && { ...found, ...Object.fromEntries(NAMES.map((name) => [name, found[name] && { ...found[name], spectrum: null }])) };
    drawFigures({ shown: { sensor, figures: brief, lost, samples }, na: wantsNa });
    drawLink({ sensor, timed: found && found.latency_ms !== null });
    drawRegisters(sensor.registers);
    fold.hidden = unit.hidden = !sensor.led_limit_ma;
  }

  async function poll() {
    const query = new URLSearchParams({ page, run: live?.run ?? -1, after: live?.after ?? 0 });
    try {
      const now = await call("GET", `/scope?${query}`, { background: true, waitS: 5 });
      const most = SPANS_S.at(-1) * (now.figures?.rate_hz ?? 500);
      for (const name of NAMES) now[name] = (now.run === live?.run ? live[name].concat(now[name]) : now[name]).slice(-most);
      live = now;
      drawTrouble(now.visit ? t("Someone is at the kiosk. Their visit comes first, so the scope only watches.") : now.problem);
      drawSettings(!now.visit && now.sensor?.gain && { ...now.sensor, registers: null });
      if (!frozen) draw();
    } catch (error) {
      ignoreFailure(error);
      drawTrouble(error.message);
    }
    if (gone) leave();
    else setTimeout(poll, EVERY_MS);
  }

  const leave = () => void fetch(`${API}/operator/scope?page=${page}`, { method: "DELETE", keepalive: true }).catch(() => null);

  async function save(kind) {
    if (kind === "trace") tell(t("Recording a trace. It takes about 15 seconds."), "info");
    if (!downloads) {
      const [drive] = await call("GET", "/scope/drives");
      if (!drive) return tell(t("Plug in a USB stick, and try again."), "warning");
      return tell(t("{name} is saved.", await act("POST", `/scope/${kind}?${new URLSearchParams({ drive })}`, { waitS: 0 })));
    }
    const file = await act("POST", `/scope/${kind}`, { waitS: 0, read: (got) => got.blob() });
    const [name, href] = [kind === "trace" ? "scope.trace" : "scope.csv", URL.createObjectURL(file)];
    html("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
    return tell(t("{name} is saved.", { name }));
  }

  function zoom(steps) {
    span = Math.min(Math.max(span + steps, 0), SPANS_S.length - 1);
    draw();
  }
  const pause = button(t("Pause"), () => {
    frozen = frozen ? null : live;
    fill(pause, frozen ? t("Go on") : t("Pause"));
  });
  const unit = button(t("Show codes"), () => {
    wantsNa = !wantsNa;
    fill(unit, wantsNa ? t("Show codes") : t("Show nA"));
    draw();
  });
  addEventListener("pagehide", leave);
  poll();
  return {
    content: [
      title(t("Scope"), pause, button("+", () => zoom(-1), { "aria-label": t("Zoom in") }), button("−", () => zoom(1), { "aria-label": t("Zoom out") }), unit),
      trouble,
      html("div", { class: "plots" }, NAMES.map((name) => plots[name].canvas)),
      settings,
      html("div", { class: "scope-figures" }, figures),
      section(t("Spectrum"), spectrum.canvas),
      link,
      row(button(t("Save a recording"), () => save("recording")), button(t("Save a bus trace"), () => save("trace"))),
      fold,
    ],
    leaving() {
      gone = true;
      removeEventListener("pagehide", leave);
    },
  };
}
