// Moving a finger prick to another person or time, and undoing that.

import { html } from "../common/dom.js";
import { dayInput, timeInput, timeOf } from "./dates.js";
import { field, form, refuse, submit } from "./forms.js";
import { gradedReading, meterValue } from "./grades.js";
import { button, recordsChanged, row, tell } from "./parts.js";
import { personPicker } from "./person-picker.js";
import { call } from "./session.js";
import { t } from "./translate.js";
import { dialogAbout, namedInText } from "./whose.js";
import { when } from "./words.js";

export async function moveReading(person, id) {
  const reading = await call("GET", `/readings/${id}`);
  const picker = personPicker(t("It belongs to"), person);

  async function send(action, body, close) {
    const moved = await call("POST", `/readings/${reading.id}/${action}`, { body, version: reading.version, waitS: 0 });
    const whose = [person, picker.chosen()].find((each) => each?.id === moved.person) ?? { id: moved.person };
    close();
    const values = { value: meterValue(moved), person: namedInText(whose), time: when(moved.time) };
    tell(t("{value} now stands for {person}, at {time}.", values), moved.alert ? "warning" : "tick");
    recordsChanged();
  }

  function act(fields, close) {
    if (fields.search.trim() && !fields.other) throw refuse(t("Tap the person’s name, or clear the search."), "search");
    const body = { person: fields.other, time: timeOf(fields) };
    if (!body.person && !body.time) throw refuse(t("Choose another person, or give another day."));
    return send("move", body, close);
  }

  dialogAbout(person, t("Move the finger prick"), (close) =>
    form(
      (fields) => act(fields, close),
      // It takes the focus, so that no keyboard covers the choices.
      html("p", { tabindex: -1, autofocus: true }, gradedReading(reading), " ", when(reading.time)),
      picker.element,
      row(field(t("It was taken on"), dayInput("day")), field(t("Time (optional)"), timeInput("at"))),
      row(
        submit(t("Move")),
        button(t("Cancel"), close),
        reading.earlier.some((each) => each.moved) &&
          button(t("Undo the last move"), () => send("move-back", {}, close), { class: "apart" }),
      ),
    ),
  );
}
