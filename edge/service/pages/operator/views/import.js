// Importing a site's spreadsheet: choose the file, settle what it leaves open, check the preview, and store it.

import { ApiError } from "../../common/api.js";
import { fill, html } from "../../common/dom.js";
import { choice, field, input } from "../forms.js";
import { aside, button, facts, note, row, section, table, theirs, title } from "../parts.js";
import { call } from "../session.js";
import { t } from "../translate.js";
import { medications, withUnit } from "../words.js";

const LARGEST_MIB = 32;

const roles = () => ({
  id: t("ID"),
  name: t("Name"),
  date: t("Date"),
  time: t("Time"),
  glucose: t("Glucose"),
  unit: t("Unit"),
  fasting: t("Fasting"),
  medication: t("Medication"),
  hba1c: "HbA1c",
  hba1c_date: t("Date of the HbA1c"),
  ignored: html("strong", {}, t("Ignored")),
});

const questions = () => ({
  unit: [t("Which unit are the readings in?"), { "mg/dL": "mg/dL", "mmol/L": "mmol/L" }],
  date_order: [t("Which day is 03/04?"), { dmy: t("3 April"), mdy: t("March 4") }],
  medication: [t("What do the people with no known medication take?"), medications()],
});

const inSheet = (sheet, words) => [sheet && [theirs(sheet), ", "], words];

function findings(heading, listed, count) {
  const cells = ({ sheet, line, message }) => [inSheet(sheet, line), message];
  const more = count > listed.length && aside(t("And {count} more.", { count: count - listed.length }));
  return count > 0 && section(heading, table(heading, [t("Line"), t("Finding")], listed.map(cells)), more);
}

function totals({ people, readings, hba1c, questions: open }) {
  const counts = ({ new: added, known }) => t("{added} new, {known} already here", { added, known });
  const settled = !open.unit && !open.date_order;
  return facts([
    [t("People"), counts(people)],
    settled && [t("Readings"), counts(readings)],
    readings.new && [t("Dates"), `${readings.first_day} – ${readings.last_day}`],
    hba1c && ["HbA1c", hba1c],
  ]);
}

function understanding(report) {
  const column = ({ sheet, number, name, role, detail }) => [
    inSheet(sheet, theirs(name || `#${number}`)),
    roles()[role],
    detail,
  ];
  const medication = (each) => [theirs(each.text), medications()[each.medication] ?? t("Not understood")];
  const example = (each) => [
    theirs(each.person),
    each.time.replace("T", " "),
    each.beyond ?? withUnit(each.glucose_mgdl),
    each.fasting ? t("Fasting") : t("Not fasting"),
  ];
  const listing = (heading, headings, rows) => rows.length > 0 && section(heading, table(heading, headings, rows));
  return [
    listing(t("Columns"), [t("In the file"), t("Read as"), t("Details")], report.columns.map(column)),
    listing(t("Medication"), [t("In the file"), t("Read as")], report.medications.map(medication)),
    listing(t("The first readings"), [t("ID"), t("Date"), t("Glucose"), t("Fasting")], report.examples.map(example)),
  ];
}

export function importView() {
  const picker = input("file", { type: "file", accept: ".csv,.tsv,.txt,.xlsx" });
  const [status, asked, result] = [{ role: "status" }, {}, {}].map((each) => html("div", { class: "stack", ...each }));
  let choices = {};
  let latest = 0;

  function choose(name, value) {
    choices[name] = value;
    return send(false);
  }

  /** A question stays on the page once it is answered, so that the answer can be changed. */
  function ask(name, build) {
    if (!asked.querySelector(`[name=${name}]`)) asked.append(build());
  }

  function askWhatIsOpen(report) {
    for (const [name, cause] of Object.entries(report.causes)) {
      const [legend, answers] = questions()[name];
      const answer = ([value, label]) => choice(label, name, { type: "radio", onchange: () => choose(name, value) });
      const why = aside(cause);
      ask(name, () => html("fieldset", {}, html("legend", {}, legend), why, row(Object.entries(answers).map(answer))));
    }
    const tick = (name, label) =>
      ask(name, () => row(choice(label, name, { onchange: (event) => choose(name, event.target.checked) })));
    if (report.fasting_unstated) tick("fasting", t("Readings are fasting unless the file says otherwise"));
    if (report.problem_count) tick("skip_problems", t("Leave out the rows that cannot be read"));
  }

  function showPreview(report) {
    const adds = report.people.new + report.readings.new + report.hba1c > 0;
    const go = report.ready && adds;
    askWhatIsOpen(report);
    if (go) fill(status, note("info", t("This is a preview. Check it, then import it at the end of the page.")));
    else if (report.ready) fill(status, note("info", t("The file holds nothing new.")));
    else fill(status, note("warning", t("Nothing can be imported until what follows is settled.")));
    fill(
      result,
      totals(report),
      report.notes.map((words) => note("info", words)),
      findings(t("Rows that cannot be read"), report.problems, report.problem_count),
      findings(t("To check"), report.warnings, report.warning_count),
      understanding(report),
      go && row(button(t("Import"), () => send(true), { class: "primary" })),
    );
  }

  function showStored(report) {
    picker.value = "";
    fill(asked);
    fill(status, note("tick", t("Imported. A new person gets their card from their own page.")));
    fill(result, totals(report), row(html("a", { href: "#people", class: "button primary" }, t("People"))));
  }

  async function send(store) {
    const [file, turn] = [picker.files[0], ++latest];
    fill(result);
    fill(status, file && note("info", store ? t("Importing…") : t("Reading the file…")));
    if (!file) return;
    if (store) scrollTo(0, 0);
    try {
      if (file.size > LARGEST_MIB * 2 ** 20)
        throw new ApiError("too_large", t("The file is over {size} MiB; split it into parts.", { size: LARGEST_MIB }));
      // A browser cannot read a file that was saved again after it was chosen.
      const body = await file.arrayBuffer().catch(() => {
        throw new ApiError("bad_input", t("The file has changed; choose it again."));
      });
      const query = new URLSearchParams({ ...choices, store });
      const report = await call("POST", `/imports?${query}`, { body: new Blob([body]), saves: store, waitS: 0 });
      if (turn === latest) (store ? showStored : showPreview)(report);
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      if (turn === latest) fill(status, note("warning", error.message));
    }
  }

  function restart() {
    choices = {};
    fill(asked);
    return send(false);
  }

  // Choosing the same file again, once it is corrected, must count as a change.
  picker.addEventListener("click", () => {
    picker.value = "";
    restart();
  });
  picker.addEventListener("change", restart);
  const hint = t("CSV or .xlsx, with columns such as ID, Name, Date, Glucose (mg/dL), Fasting and Medication.");
  return { content: [title(t("Import a spreadsheet")), field(t("File"), picker, hint), status, asked, result] };
}
