// Enrolling someone, after a look for them among those who are already enrolled.

import { fill, html } from "../../common/dom.js";
import { showCard } from "../card.js";
import { decimal, field, form, input, submit } from "../forms.js";
import { lastReading } from "../grades.js";
import { button, row, table, tellFailure, title } from "../parts.js";
import { personLink } from "../people-table.js";
import { personDetails, personFields } from "../person-fields.js";
import { call } from "../session.js";
import { t } from "../translate.js";
import { dialogAbout, namedInText } from "../whose.js";

/** An ID that is taken. The form says whose it is, and this adds the way to their record. */
async function showWhose(error, id) {
  const found = error.code === "person_exists" ? await call("GET", `/people?${new URLSearchParams({ search: id })}`) : [];
  const holder = found.find((each) => namedInText(each) === error.values.whose);
  const link = holder && html("a", { href: `#people/${holder.uuid}`, class: "button" }, t("Open {person}", { person: namedInText(holder) }));
  fill(document.getElementById("holder") ?? html("span"), link);
  throw error;
}

async function enrol(body) {
  const person = await call("POST", "/people", { body }).catch((error) => showWhose(error, body.id));
  // The card opens after the person's page has, since a change of page closes dialogs.
  addEventListener("hashchange", () => showCard(person, person.card), { once: true });
  location.replace(`#people/${person.uuid}`);
}

function askAboutDuplicates(body, alike) {
  const rows = alike.map((person) => [personLink(person), lastReading(person.last_reading)]);
  dialogAbout(body, t("Already enrolled?"), (close) => [
    html("p", {}, t("These people are much alike. If one is the same person, tap their name.")),
    table(t("People"), [t("Person"), t("Last finger prick")], rows),
    row(
      button(t("Enrol as someone new"), () => (close(), enrol(body).catch(tellFailure))),
      button(t("Cancel"), close, { autofocus: true }),
    ),
  ]);
}

async function check(fields) {
  const hba1c_percent = fields.hba1c.trim() ? decimal(fields.hba1c, "HbA1c", "hba1c") : null;
  const body = { id: fields.id, ...personDetails(fields), hba1c_percent };
  const alike = await call("GET", `/duplicates?${new URLSearchParams({ id: body.id, name: body.name })}`);
  // An ID that is taken cannot be enrolled anyway, and the daemon says so.
  const taken = alike.some((each) => each.id.toLowerCase() === body.id.trim().toLowerCase());
  return alike.length && !taken ? askAboutDuplicates(body, alike) : enrol(body);
}

export function enrolView() {
  const id = field(
    t("ID"),
    input("id", { required: true, dir: "auto", "data-first": true }),
    t("It cannot be changed later."),
  );
  const hba1c = field(t("Laboratory HbA1c, in % (optional)"), input("hba1c", { inputmode: "decimal" }));
  const buttons = row(submit(t("Enrol and make a card")), html("a", { href: "#people", class: "button" }, t("Cancel")), html("span", { id: "holder" }));
  return {
    content: [
      title(t("Enrol someone")),
      form(check, personFields({}, { beforeName: id, afterLanguage: hba1c }), buttons),
    ],
  };
}
