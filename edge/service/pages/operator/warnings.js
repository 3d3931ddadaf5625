// The banner above every page, and the form that vouches for the date.

import { byId, html } from "../common/dom.js";
import { confirmFirst, field, form, input, submit } from "./forms.js";
import { note, redrawer, row, tell } from "./parts.js";
import { call } from "./session.js";
import { when } from "./words.js";

const [list, dating] = [html("div", { class: "stack", role: "alert" }), html("div")];
const drawList = redrawer(list, (warnings) => warnings.map((words) => note("warning", words)));
const drawDating = redrawer(dating, (needed) => needed && dateForm());
byId("warnings").append(list, dating);

/** It starts empty: the station's own date is the one in doubt, and would be confirmed unread. */
export function dateForm(done = () => {}) {
  async function send(body) {
    const health = await call("POST", "/clock", { body });
    showWarnings(health);
    tell(`The station now takes it to be ${when(health.time)}.`);
    done();
  }

  async function act({ day, at }) {
    const body = { day, at: at || null };
    try {
      await send(body);
    } catch (error) {
      if (error.code !== "surprising_date") throw error;
      const doubt = `${error.message.split(";")[0]}. A wrong date can end calibrations early, or keep old ones in use.`;
      confirmFirst(`Is today really ${day}?`, doubt, "Yes, I am sure", () => send({ ...body, sure: true }));
    }
  }

  return form(
    act,
    row(
      field("Today’s date, by a calendar", input("day", { type: "date", required: true, max: "2099-12-31" })),
      field("Time (optional)", input("at", { type: "time" })),
      submit("Confirm the date"),
    ),
  );
}

export function showWarnings({ warnings, sensor, time_certain }) {
  const fault = sensor.problem ? [`The sensor is not ready. ${sensor.problem.message}`] : [];
  drawList([...fault, ...Object.values(warnings)]);
  drawDating(!time_certain);
}

export function showTrouble({ code, message }) {
  drawList([`${code === "away" ? "The station is not answering." : message} This page may be out of date.`]);
}

export function clearWarnings() {
  drawList([]);
  drawDating(false);
}
