// A person's card. card.css prints it alone, at the size of a bank card.

import { html } from "../common/dom.js";
import { button, note, row, theirs } from "./parts.js";
import { session, stayOpenFor } from "./session.js";
import { t } from "./translate.js";
import { dialogAbout } from "./whose.js";

export function showCard(person, { code, qr }) {
  const card = html(
    "figure",
    { class: "card" },
    html("img", { src: qr, alt: t("QR code") }),
    html(
      "div",
      {},
      html("p", {}, theirs(session.station)),
      html("p", { class: "holder" }, theirs(person.name || person.id)),
      person.name && html("p", {}, theirs(person.id)),
    ),
    html("p", { class: "digits" }, code),
  );
  const shown = dialogAbout(person, t("The new card"), (close) => [
    card,
    note("info", t("Print it or write the code down now. The station cannot show this code again.")),
    row(
      button(t("Print"), () => print(), { class: "primary" }),
      button(t("Close"), close),
    ),
  ]);
  stayOpenFor(shown);
}
