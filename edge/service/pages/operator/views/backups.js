// Backing up to a USB stick, and restoring from one. Away from the station's own screen, also through the browser.

import { html } from "../../common/dom.js";
import { callConfirmed } from "../administration/confirmed.js";
import { download } from "../downloads.js";
import { confirmFirst, field, form, input, submit } from "../forms.js";
import { aside, button, note, redrawer, row, section, table, tell, theirs, title } from "../parts.js";
import { call, session } from "../session.js";
import { said, t } from "../translate.js";
import { size } from "../words.js";

export function backupsView() {
  const [drives, files] = [html("div", { class: "stack" }), html("div")];
  const review = html("div", { class: "stack", role: "status" });
  const drawDrives = redrawer(drives, (paths) =>
    paths.length ? paths.map(driveRow) : note("info", t("Plug in a USB stick. It appears here in a few seconds.")),
  );
  const drawFiles = redrawer(files, (found) =>
    found.length
      ? table(t("Backups"), [t("File"), t("Size"), t("Actions")], found.map(fileCells))
      : aside(t("No backup was found.")),
  );

  async function load(background = false) {
    const found = await call("GET", "/backups", { background });
    drawDrives(found.drives);
    drawFiles(found.backups);
  }

  async function backUp(path) {
    const { name } = await callConfirmed("POST", "/backups", { body: { path }, waitS: 0 });
    await load();
    tell(t("{name} is written. You can take the stick out.", { name }));
  }

  function restore(name, route, body) {
    const words = t("It replaces all records. The present ones are kept on the station, so that you can go back.");
    confirmFirst(t("Restore {name}?", { name }), words, t("Replace the records"), async () => {
      const restored = await callConfirmed("POST", route, { body, waitS: 0 });
      review.replaceChildren(...restored.review.map((sentence) => note("warning", said(sentence))));
      tell(t("Restored. People: {people}. Rounds: {rounds}.", restored));
      return load;
    });
  }

  const driveRow = (path) =>
    row(
      button(t("Back up to this drive"), () => backUp(path), { class: "primary", "data-key": path }),
      html("code", {}, path),
    );

  const fileCells = ({ path, name, bytes, before_restore }) => [
    [theirs(name), aside(before_restore ? t("Kept on the station before a restore") : path.slice(0, -name.length))],
    size(bytes),
    html(
      "div",
      { class: "tools" },
      button(t("Restore"), () => restore(name, "/backups/restore", { path }), { class: "danger", "data-key": path }),
    ),
  ];

  const upload = form(
    ({ file }) => restore(file.name, "/backups/upload", file),
    row(
      field(t("A backup on this computer"), input("file", { type: "file", accept: ".zip", required: true })),
      submit(t("Restore from this file"), ""),
    ),
  );
  return {
    content: [
      title(t("Backup and restore")),
      review,
      drives,
      !session.kiosk && row(button(t("Download a backup"), () => download("backup.zip"))),
      aside(t("These files hold health records and are not encrypted. Keep them where only staff can reach them.")),
      section(t("Backups"), files, !session.kiosk && upload),
    ],
    load,
  };
}
