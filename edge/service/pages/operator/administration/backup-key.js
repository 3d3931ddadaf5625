// Making the key to which backups are encrypted, and asking for it at a restore.

import { html } from "../../common/dom.js";
import { choice, confirmFirst, dialog, field, form, input, submit } from "../forms.js";
import { button, note, row, theirs } from "../parts.js";
import { session, stayOpenFor } from "../session.js";
import { t } from "../translate.js";
import { callConfirmed } from "./confirmed.js";

const setKey = (key) => callConfirmed("PATCH", "/settings", { body: { backup_key: key } });

const inGroups = (key) => [key.slice(0, 16), ...key.slice(16).match(/.{1,5}/g)].join(" ");

function save(text) {
  const href = URL.createObjectURL(new Blob([text], { type: "text/plain" }));
  html("a", { href, download: "glucoedge-backup-key.txt" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** The key comes into use only once the administrator says that they have kept it. */
export async function startEncrypting(done) {
  const { secret_key, public_key, qr } = await callConfirmed("POST", "/backups/key");
  const card = html(
    "figure",
    { class: "card key" },
    html("img", { src: qr, alt: t("QR code") }),
    html("div", {}, html("p", {}, theirs(session.station)), html("p", { class: "holder" }, t("Secret key for backups"))),
    html("p", { class: "secret" }, inGroups(secret_key)),
  );
  const shown = dialog(t("Secret key for backups"), (close) => [
    card,
    form(
      async () => {
        await setKey(public_key);
        close();
        await done();
      },
      note("warning", t("Keep it away from the station. Without it, nobody can open these backups.")),
      choice(t("I have printed, photographed or saved it"), "kept", { required: true }),
      row(
        submit(t("Encrypt backups")),
        button(t("Print"), () => print()),
        !session.kiosk && button(t("Save"), () => save(`# public key: ${public_key}\n${secret_key}\n`)),
        button(t("Cancel"), close),
      ),
    ),
  ]);
  stayOpenFor(shown).scrollTop = 0;
}

export function stopEncrypting(done) {
  const words = t("Anyone who has a later backup can read it. Keep the secret key for the earlier ones.");
  confirmFirst(t("Stop encrypting"), words, t("Stop encrypting"), async () => {
    await setKey(null);
    return done;
  });
}

/** `act` gets the key as it was typed, pasted or scanned. */
export function askForKey(act) {
  dialog(t("This backup is encrypted"), (close) =>
    form(
      async ({ key }) => {
        const after = await act(key.replace(/[^\w-]/g, ""));
        close();
        await after();
      },
      field(t("Secret key for backups"), input("key", { required: true }), t("Scan, paste or type it.")),
      row(submit(t("Replace the records"), "danger"), button(t("Cancel"), close)),
    ),
  );
}
