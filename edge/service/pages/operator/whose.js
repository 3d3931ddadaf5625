// A person's name never stands without their ID, since two people may share a name.

import { html } from "../common/dom.js";
import { dialog } from "./forms.js";
import { theirs } from "./parts.js";

/** The person of a round or an alert. */
export const personOf = ({ person, name, person_uuid }) => ({ id: person, name, uuid: person_uuid });

export const named = ({ id, name }) => (name ? [theirs(name), " (", theirs(id), ")"] : theirs(id));

export const namedInText = ({ id, name }) => (name ? `${name} (${id})` : id);

/** A dialog's heading: what it is for, and for whom. */
export const about = (heading, person) => [heading, " ", html("span", { class: "whose" }, named(person))];

export function dialogAbout(person, heading, build) {
  const element = dialog(about(heading, person), build);
  element.scrollTop = 0;
  return element;
}
