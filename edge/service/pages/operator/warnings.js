// The banner above every page, and the form that vouches for the date.

import { byId, html } from "../common/dom.js";
import { dayInput, timeInput } from "./dates.js";
import { confirmFirst, field, form, submit } from "./forms.js";
import { note, redrawer, row, tell } from "./parts.js";
import { call } from "./session.js";
import { t } from "./translate.js";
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
    tell(t("The station now takes it to be {time}.", { time: when(health.time) }));
    done();
  }

  async function act({ day, at }) {
    const body = { day, at: at || null };
    try {
      await send(body);
    } catch (error) {
      if (error.code !== "surprising_date") throw error;
      const doubt = [t("The latest day that this station has seen is {latest}.", error.values), " ", t("A wrong date can end calibrations early, or keep old ones in use.")];
      confirmFirst(t("Is today really {day}?", { day }), doubt, t("Yes, I am sure"), () => send({ ...body, sure: true }));
    }
  }

  return form(
    act,
    row(
      field(t("Today’s date, by a calendar"), dayInput("day", { required: true })),
      field(t("Time, by a watch"), timeInput("at")),
      submit(t("Confirm the date")),
    ),
  );
}

export function showWarnings({ warnings, sensor, time_certain }) {
  const fault = sensor.problem ? [`${t("The sensor is not ready.")} ${sensor.problem.message}`] : [];
  drawList([...fault, ...Object.values(warnings)]);
  drawDating(!time_certain || "retention_waiting" in warnings);
}

export function showTrouble({ code, message }) {
  drawList([`${code === "away" ? t("The station is not answering.") : message} ${t("This page may be out of date.")}`]);
}

export function clearWarnings() {
  drawList([]);
  drawDating(false);
}
