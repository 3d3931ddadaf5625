// The station's study: accepting an invitation, the packet for its office, and the meters.

import { html } from "../../common/dom.js";
import { callConfirmed } from "../administration/confirmed.js";
import { questionNames } from "../consent.js";
import { askForControl, controlTable } from "../controls.js";
import { confirmFirst, dialog, field, form, input, submit } from "../forms.js";
import { aside, button, facts, note, recordsChanged, redrawer, row, section, tell, theirs, title } from "../parts.js";
import { call, renewSession, session } from "../session.js";
import { inStudy, meterState, stripsName } from "../strips.js";
import { t } from "../translate.js";
import { when } from "../words.js";

/** An administrator's, at a station that could accept one. */
export const invitations = async (background) =>
  session?.administrator && !inStudy() ? call("GET", "/study/invitations", { background }) : [];

const terms = (study) => [
  [t("Office’s fingerprint"), html("code", {}, study.fingerprint)],
  [t("Estimates"), study.blinded ? t("Hidden from everyone here") : t("Shown once proven, as usual")],
  [t("Controls"), study.check_days ? t("Days between them: {days}", { days: study.check_days }) : t("Not asked for")],
  [t("Questions"), study.fields.map((name) => questionNames()[name]).join(" · ") || t("None")],
];

function askToJoin(path, study) {
  const element = dialog([t("Join this study?"), " ", html("span", { class: "whose" }, theirs(study.name))], (close) =>
    form(
      async () => {
        await callConfirmed("POST", "/study", { body: { path, fingerprint: study.fingerprint }, waitS: 0 });
        close();
        await renewSession();
        tell(t("The station has joined the study."));
      },
      facts([...terms(study), study.bundles > 0 && [t("Models to install"), String(study.bundles)]]),
      html("p", {}, t("Join only if the whole fingerprint is the one that the office told you.")),
      row(submit(t("Join the study")), button(t("Cancel"), close)),
    ),
  );
  element.scrollTop = 0;
}

/** The fingerprint is typed before it is shown, so that nobody can confirm it unread. */
function askForFingerprint(path) {
  dialog(t("Check the invitation"), (close) =>
    form(
      async ({ fingerprint }) => {
        const study = await call("POST", "/study/invitations/check", { body: { path, fingerprint }, saves: false, waitS: 0 });
        close();
        askToJoin(path, study);
      },
      field(
        t("First 8 characters of the office’s fingerprint"),
        input("fingerprint", { required: true }),
        t("Get it from the office by telephone or letter, and not from the stick."),
      ),
      row(submit(t("Continue")), button(t("Cancel"), close)),
    ),
  );
}

function leave() {
  const words = t("The blinding ends, and later rounds are not sent. The study’s office will see that the station left.");
  confirmFirst(t("Leave the study?"), words, t("Leave the study"), async () => {
    await callConfirmed("DELETE", "/study");
    return renewSession;
  });
}

async function writePacket(path) {
  const waiting = dialog(t("Packet for the office"), () => note("info", t("Writing the packet. Leave the stick in.")));
  const written = await call("POST", "/study/packets", { body: { path }, waitS: 0 }).finally(() => waiting.remove());
  tell(t("The packet is on the stick, and you may take it out. People: {people}. Rounds: {rounds}.", written));
  recordsChanged();
}

const driveRow = (path) =>
  row(button(t("Write a packet"), () => writePacket(path), { class: "primary", "data-key": path }), html("code", {}, path));

function standing(study) {
  const { last_packet: last, left } = study;
  return [
    left && note("warning", t("The station left this study on {day}. A packet tells the office.", { day: left.slice(0, 10) })),
    section(
      t("Packet for the office"),
      study.drives.length ? study.drives.map(driveRow) : note("info", t("Plug in a USB stick. It appears here in a few seconds.")),
      last?.withdrawals_waiting > 0 && note("warning", t("Someone has withdrawn since the last packet. Send a new one soon.")),
      aside(t("People with consent: {people}. Last packet: {time}.", { people: study.people, time: last ? when(last.time) : t("Never") })),
    ),
    !left &&
      section(
        t("Meters"),
        row(button(t("Record a control"), () => askForControl(study), { "data-key": "control" })),
        study.meters.map((each) => html("p", {}, stripsName(each), " · ", meterState(each.state) ?? t("Passed"))),
        controlTable(study.controls),
      ),
    section(
      theirs(study.name),
      facts([...(left ? [] : terms(study)), [t("This station’s key"), html("code", {}, study.station_key)]]),
      !left && session.administrator && row(button(t("Leave the study"), leave, { class: "danger", "data-key": "leave" })),
    ),
  ];
}

const invitationRow = (path) =>
  row(button(t("Open the invitation"), () => askForFingerprint(path), { class: "primary", "data-key": path }), html("code", {}, path));

export function studyView() {
  const body = html("div", { class: "stack" });
  const redraw = redrawer(body, ({ study, paths }) => [
    paths.map(invitationRow),
    study ? standing(study) : !paths.length && note("info", t("This station is in no study. An administrator joins one from the office’s stick.")),
  ]);

  async function load(background = false) {
    const [study, paths] = await Promise.all([session.study && call("GET", "/study", { background }), invitations(background)]);
    if (session) redraw({ study, paths });
  }

  return { content: [title(t("Study")), body], load };
}
