// The fields for an operator's new password and PIN, and their card.

import { html } from "../../common/dom.js";
import { field, input, refuse } from "../forms.js";
import { note, row, theirs } from "../parts.js";
import { t } from "../translate.js";

export function passwordFields(required) {
  const hint = t("10 characters or more.");
  return row(
    field(t("New password"), input("password", { type: "password", required }), hint),
    field(t("Password once more"), input("password_again", { type: "password", required })),
  );
}

export function pinFields(required) {
  const digits = { type: "password", inputmode: "numeric", maxlength: 8, required };
  return row(
    field(t("New PIN"), input("pin", digits), t("4 to 8 digits.")),
    field(t("PIN once more"), input("pin_again", digits)),
  );
}

/** The `password` and `pin` of a form. One that was left empty is left out. */
export function secrets({ password, password_again, pin, pin_again }) {
  if (password !== password_again) throw refuse(t("The two passwords differ; type them again."), "password_again");
  if (pin !== pin_again) throw refuse(t("The two PINs differ; type them again."), "pin_again");
  return { password: password || undefined, pin: pin || undefined };
}

export const operatorCard = (station, name, { code, qr }) => [
  html(
    "figure",
    { class: "card" },
    html("img", { src: qr, alt: t("QR code") }),
    html(
      "div",
      {},
      html("p", {}, theirs(station)),
      html("p", { class: "holder" }, theirs(name)),
      html("p", {}, t("Operator")),
    ),
    html("p", { class: "digits" }, code),
  ),
  note("info", t("Print it or write the code down now. The station cannot show this code again.")),
];
