// A person's card. card.css prints it alone, at the size of a bank card.

import { html } from "../common/dom.js";
import { dialog } from "./forms.js";
import { button, note, row, theirs } from "./parts.js";
import { session } from "./session.js";

export function showCard(person, { code, qr }) {
  const card = html(
    "figure",
    { class: "card" },
    html("img", { src: qr, alt: "QR code" }),
    html(
      "div",
      {},
      html("p", {}, theirs(session.station)),
      html("p", { class: "holder" }, theirs(person.name || person.id)),
      person.name && html("p", {}, theirs(person.id)),
    ),
    html("p", { class: "digits" }, code),
  );
  dialog("The new card", (close) => [
    card,
    note("info", "Print it or write the code down now. The station cannot show this code again."),
    row(
      button("Print", () => print(), { class: "primary" }),
      button("Close", close),
    ),
  ]);
}
