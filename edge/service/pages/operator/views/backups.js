// Backing up to a USB stick, and restoring from one. Away from the station's own screen, also through the browser.

import { html } from "../../common/dom.js";
import { askForKey, startEncrypting, stopEncrypting } from "../administration/backup-key.js";
import { callConfirmed } from "../administration/confirmed.js";
import { download } from "../downloads.js";
import { choice, confirmFirst, dialog, field, form, input, submit } from "../forms.js";
import {
  aside,
  button,
  facts,
  mark,
  note,
  recordsChanged,
  redrawer,
  row,
  section,
  table,
  tell,
  theirs,
  title,
} from "../parts.js";
import { call, session } from "../session.js";
import { t } from "../translate.js";
import { size, when } from "../words.js";

/** Another site's backup is most often the wrong stick, so nothing is chosen and Cancel has the focus. */
function askWhose(words, act) {
  const option = (label, value) => choice(label, "purpose", { type: "radio", value, required: true });
  const element = dialog(t("This is another station’s backup"), (close) =>
    form(
      async ({ purpose }) => {
        const after = await act(purpose === "replace");
        close();
        await after();
      },
      html("p", {}, words),
      option(t("This station replaces that one"), "replace"),
      option(t("Only look at its records, and upload nothing"), "look"),
      row(submit(t("Replace the records"), "danger"), button(t("Cancel"), close, { autofocus: true })),
    ),
  );
  element.querySelector("[autofocus]").focus();
}

export function backupsView() {
  const [drives, files] = [html("div", { class: "stack" }), html("div")];
  const review = html("div", { class: "stack", role: "status" });
  const drawReview = redrawer(review, (unread) => [
    unread.map(({ time, review: sentences }) => [
      html("h2", {}, t("The restore of {time}", { time: when(time) })),
      sentences.map((sentence) => note("warning", sentence)),
    ]),
    unread.length > 0 && row(button(t("I have read this"), () => markRead(unread.length), { class: "primary" })),
  ]);
  const drawDrives = redrawer(drives, (paths) =>
    paths.length ? paths.map(driveRow) : note("info", t("Plug in a USB stick. It appears here in a few seconds.")),
  );
  const drawFiles = redrawer(files, (found) =>
    found.length
      ? table(t("Backups"), [t("File"), t("Size"), t("Actions")], found.map(fileCells))
      : aside(t("No backup was found.")),
  );

  const state = html("div", { class: "stack" });
  const drawState = redrawer(state, ({ daily, last, last_elsewhere, problem, encrypted }) => [
    problem && note("warning", problem),
    facts([
      [t("Last backup"), last ? when(last) : t("Never")],
      [t("Last one outside the station"), last_elsewhere ? when(last_elsewhere) : t("Never")],
    ]),
    daily && !encrypted && aside(t("Back up to a stick once, and it gets the daily backup whenever it is plugged in.")),
    aside(
      encrypted
        ? t("Backups that leave the station are encrypted.")
        : t("These files hold health records and are not encrypted. Keep them where only staff can reach them."),
    ),
    row(
      encrypted
        ? button(t("Stop encrypting"), () => stopEncrypting(load))
        : button(t("Encrypt backups"), () => startEncrypting(load)),
    ),
  ]);

  async function load(background = false) {
    const found = await call("GET", "/backups", { background });
    drawDrives(found.drives.map((path) => ({ path, daily: found.daily.includes(path) })));
    drawReview(found.unread);
    drawState(found.state);
    drawFiles(found.backups);
  }

  /** The list of backups is below the review, and a small screen does not hold both. */
  async function showReview() {
    recordsChanged();
    await load();
    if (review.childElementCount) review.scrollIntoView();
  }

  async function markRead(count) {
    await callConfirmed("DELETE", `/backups/review?count=${count}`);
    await recordsChanged();
  }

  async function backUp(path) {
    const { name } = await callConfirmed("POST", "/backups", { body: { path }, waitS: 0 });
    await load();
    tell(t("{name} is written. You can take the stick out.", { name }));
  }

  /** `send(key, choices)` makes the request, with no key at first. */
  function restore(name, send) {
    async function act(key, choices = { ask_first: true }) {
      try {
        tell(t("Restored. People: {people}. Rounds: {rounds}.", await send(key, choices)));
        return showReview;
      } catch (error) {
        if (error.code !== "another_site") throw error;
        return () => askWhose(error.message, (replacement) => act(key, { replacement }));
      }
    }
    const words = t("It replaces all records. The present ones are kept on the station, so that you can go back.");
    confirmFirst(t("Restore {name}?", { name }), words, t("Replace the records"), () =>
      act().catch((error) => {
        if (error.code !== "backup_encrypted") throw error;
        return () => askForKey(act);
      }),
    );
  }

  function remove({ path, name }) {
    confirmFirst(t("Delete {name}?", { name }), t("It may hold records that are nowhere else."), t("Delete"), async () => {
      await callConfirmed("DELETE", `/backups?${new URLSearchParams({ path })}`);
      return load;
    });
  }

  const fromDrive = (path) => (key, choices) =>
    callConfirmed("POST", "/backups/restore", { body: { path, key, ...choices }, waitS: 0 });
  const fromHere = (body) => (key, choices) =>
    callConfirmed("POST", `/backups/upload?${new URLSearchParams(choices)}`, {
      body,
      headers: key && { "X-Backup-Key": key },
      waitS: 0,
    });

  const driveRow = ({ path, daily }) =>
    row(
      button(t("Back up to this drive"), () => backUp(path), { class: "primary", "data-key": path }),
      html("code", {}, path),
      daily && mark(t("Gets the daily backup")),
    );

  function place({ path, name, own, before_restore }) {
    if (before_restore) return t("Kept on the station before a restore");
    return own ? t("The station’s daily backup") : path.slice(0, -name.length);
  }

  const fileCells = (file) => [
    [theirs(file.name), " ", file.holds_erased && mark(t("May hold an erased person")), aside(place(file))],
    html("span", { class: "whole" }, size(file.bytes)),
    html(
      "div",
      { class: "tools" },
      button(t("Restore"), () => restore(file.name, fromDrive(file.path)), { class: "danger", "data-key": file.path }),
      file.own && button(t("Delete"), () => remove(file), { "data-key": `delete ${file.path}` }),
    ),
  ];

  const upload = form(
    ({ file }) => restore(file.name, fromHere(file)),
    row(
      field(t("A backup on this computer"), input("file", { type: "file", accept: ".zip,.age", required: true })),
      submit(t("Restore from this file"), ""),
    ),
  );
  return {
    content: [
      title(t("Backup and restore")),
      review,
      drives,
      !session.kiosk && row(button(t("Download a backup"), () => download("backup.zip"))),
      state,
      section(t("Backups"), files, !session.kiosk && upload),
    ],
    load,
  };
}
