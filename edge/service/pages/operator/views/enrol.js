import { html } from "../../common/dom.js";
import { showCard } from "../card.js";
import { field, form, input, submit } from "../forms.js";
import { row, title } from "../parts.js";
import { personDetails, personFields } from "../person-fields.js";
import { call } from "../session.js";

async function enrol(fields) {
  const person = await call("POST", "/people", { body: { id: fields.id, ...personDetails(fields) } });
  // The card opens after the person's page has, since a change of page closes dialogs.
  addEventListener("hashchange", () => showCard(person, person.card), { once: true });
  location.replace(`#people/${person.uuid}`);
}

export function enrolView() {
  const id = field(
    "ID",
    input("id", { required: true, dir: "auto", "data-first": true }),
    "It cannot be changed later.",
  );
  const buttons = row(submit("Enrol and make a card"), html("a", { href: "#people", class: "button" }, "Cancel"));
  return { content: [title("Enrol someone"), form(enrol, personFields({}, id), buttons)] };
}
