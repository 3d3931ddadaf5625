// The audit trail: who did what, newest first.

import { html } from "../../common/dom.js";
import { field, form, input, submit } from "../forms.js";
import { pager } from "../pager.js";
import { aside, byOperator, mark, note, row, table, theirs, title } from "../parts.js";
import { t } from "../translate.js";
import { named, personOf } from "../whose.js";
import { when } from "../words.js";

const kinds = () => ({
  "": t("Everything"),
  sign_in: t("Sign-ins"),
  view: t("Views"),
  change: t("Changes"),
  export: t("Exports"),
  erasure: t("Erasures"),
  install: t("Installs"),
  backup: t("Backups"),
  restore: t("Restores"),
});

const actions = () => ({
  sign_in: t("Signed in"),
  sign_in_by_card: t("Signed in by card"),
  confirm_password: t("Confirmed their password"),
  barred: t("Too many wrong attempts"),
  sign_out: t("Signed out"),
  view_person: t("Viewed a person"),
  list_people: t("Viewed lists of people"),
  view_audit: t("Viewed the audit trail"),
  enrol: t("Enrolled a person"),
  edit_person: t("Changed details"),
  new_card: t("Made a new card"),
  measure: t("Recorded a round"),
  enter_prick: t("Entered a finger prick"),
  change_prick: t("Corrected or withdrew a finger prick"),
  add_hba1c: t("Entered an HbA1c"),
  withdraw_hba1c: t("Withdrew an HbA1c"),
  move_prick: t("Moved a finger prick"),
  merge_people: t("Merged two records"),
  unmerge_people: t("Undid a merge"),
  close_alert: t("Closed an alert"),
  join_study: t("Joined a study"),
  leave_study: t("Left the study"),
  give_consent: t("Recorded consent"),
  withdraw_consent: t("Recorded a withdrawal"),
  add_control: t("Recorded a control"),
  withdraw_control: t("Withdrew a control"),
  import: t("Imported a spreadsheet"),
  undo_import: t("Undid an import"),
  confirm_date: t("Confirmed the date"),
  set_up: t("Set the station up"),
  change_settings: t("Changed settings"),
  save_operator: t("Added or changed an operator"),
  remove_operator: t("Removed an operator"),
  export: t("Exported records"),
  upload: t("Uploaded to the FHIR server"),
  erase_person: t("Erased a person"),
  retention: t("Deleted old records"),
  install_models: t("Installed models"),
  roll_back_models: t("Rolled models back"),
  remove_models: t("Removed models"),
  trust_key: t("Trusted a key"),
  untrust_key: t("Stopped trusting a key"),
  back_up: t("Made a backup"),
  delete_backup: t("Deleted a backup"),
  restore: t("Restored a backup"),
  read_review: t("Read a restore’s review"),
});

function who({ operator, place }) {
  if (place === "station") return t("The station itself");
  return [operator ? byOperator(operator) : t("Unknown"), place !== "command" && aside(place)];
}

const cells = (event) => [
  [html("span", { class: "whole" }, when(event.time)), " ", !event.time_certain && mark(t("Uncertain"))],
  who(event),
  [actions()[event.action] ?? event.action, " ", event.failed && mark(t("Failed")), aside(theirs(event.detail))],
  event.person ? named(personOf(event)) : event.person_gone && t("No longer on record"),
];

export function auditView() {
  let chosen = {};
  const list = pager({
    path: "/audit",
    size: 20,
    labels: [t("Newer"), t("Older")],
    query: (last) => ({ ...chosen, ...(last && { before: last.id }) }),
    draw: (events) =>
      events.length
        ? table(t("Audit trail"), [t("Time"), t("Operator"), t("Event"), t("Person")], events.map(cells))
        : note("info", t("There is no such event.")),
  });

  async function choose(given) {
    const before = chosen;
    chosen = Object.fromEntries(Object.entries(given).filter(([, value]) => value.trim()));
    try {
      await list.restart();
    } catch (error) {
      chosen = before;
      throw error;
    }
  }

  const options = Object.entries(kinds()).map(([value, label]) => html("option", { value }, label));
  const filter = form(
    choose,
    row(
      field(t("Show"), html("select", { name: "kind", onchange: () => filter.requestSubmit() }, options)),
      field(t("Person’s ID"), input("person", { dir: "auto" })),
      submit(t("Search"), ""),
    ),
  );
  return { content: [title(t("Audit trail")), filter, list.element], load: list.load };
}
