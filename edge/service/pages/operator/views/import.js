// Importing a site's spreadsheet: choose the file, settle what it leaves open, check the preview, and store it.

import { ApiError } from "../../common/api.js";
import { fill, html } from "../../common/dom.js";
import { choice, field, input } from "../forms.js";
import { columnMapping, inSheet } from "../import-columns.js";
import { earlierImports } from "../import-history.js";
import { aside, button, facts, note, recordsChanged, redrawer, row, section, table, theirs, title } from "../parts.js";
import { call, session } from "../session.js";
import { t } from "../translate.js";
import { medications, withUnit } from "../words.js";

const LARGEST_MIB = 32;

const questions = () => ({
  unit: [t("Which unit are the readings in?"), { "mg/dL": "mg/dL", "mmol/L": "mmol/L" }],
  calendar: [t("Which calendar are the dates in?"), { gregorian: t("Gregorian"), ethiopian: t("Ethiopian") }],
  date_order: [t("Which day is 03/04?"), { dmy: t("3 April"), mdy: t("March 4") }],
  medication: [t("What do the people with no known medication take?"), medications()],
});

function findings(heading, listed, count) {
  const cells = ({ sheet, line, message }) => [inSheet(sheet, line), message];
  const more = count > listed.length && aside(t("And {count} more.", { count: count - listed.length }));
  return count > 0 && section(heading, table(heading, [t("Line"), t("Finding")], listed.map(cells)), more);
}

function totals({ people, readings, hba1c, questions: open }) {
  const counts = ({ new: added, known }) => t("{added} new, {known} already here", { added, known });
  const settled = !open.unit && !open.date_order && !open.calendar;
  return facts([
    [t("People"), counts(people)],
    settled && [t("Readings"), counts(readings)],
    readings.new && [t("Dates"), `${readings.first_day} – ${readings.last_day}`],
    hba1c && ["HbA1c", hba1c],
  ]);
}

function understanding(report) {
  const medication = (each) => [theirs(each.text), medications()[each.medication] ?? t("Not understood")];
  const example = (each) => [
    theirs(each.person),
    each.time.replace("T", " "),
    each.beyond ?? withUnit(each.glucose_mgdl),
    each.fasting ? t("Fasting") : t("Not fasting"),
  ];
  const listing = (heading, headings, rows) => rows.length > 0 && section(heading, table(heading, headings, rows));
  return [
    listing(t("Medication"), [t("In the file"), t("Read as")], report.medications.map(medication)),
    listing(t("The first readings"), [t("ID"), t("Date"), t("Glucose"), t("Fasting")], report.examples.map(example)),
  ];
}

export function importView() {
  const picker = input("file", { type: "file", accept: ".csv,.tsv,.txt,.xlsx" });
  const stack = (more) => html("div", { class: "stack", ...more });
  const [status, sticks, columns, asked, result, earlier] = [{ role: "status" }, {}, {}, {}, {}, {}].map(stack);
  let [choices, mapping, onStick] = [{}, null, null];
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
      if (!questions()[name]) continue;
      const [legend, answers] = questions()[name];
      const answer = ([value, label]) => choice(label, name, { type: "radio", onchange: () => choose(name, value) });
      const why = aside(cause);
      ask(name, () => html("fieldset", {}, html("legend", {}, legend), why, row(Object.entries(answers).map(answer))));
    }
    const whose = () => input("person", { oninput: () => result.querySelector("button")?.remove() });
    const apply = () => row(button(t("Apply"), () => choose("person", asked.querySelector("[name=person]").value.trim())));
    const label = t("If all rows are one person’s, their ID");
    if (report.causes.person) ask("person", () => html("div", { class: "stack" }, field(label, whose()), apply()));
    else if (!choices.person) asked.querySelector("[name=person]")?.closest(".stack").remove();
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
    fill(columns, mapping.draw(report.columns));
    fill(
      result,
      [report.causes.person, report.causes.readings].map((cause) => cause && note("warning", cause)),
      !report.causes.column && !report.causes.person && totals(report),
      report.notes.map((words) => note("info", words)),
      findings(t("Rows that cannot be read"), report.problems, report.problem_count),
      findings(t("To check"), report.warnings, report.warning_count),
      understanding(report),
      go && row(button(t("Import"), () => send(true), { class: "primary" })),
    );
  }

  function showStored(report) {
    forgetFile();
    recordsChanged();
    fill(status, note("tick", t("Imported. A new person gets their card from their own page.")));
    fill(result, totals(report), row(html("a", { href: "#people", class: "button primary" }, t("People"))));
  }

  async function send(store) {
    const [file, turn] = [onStick ?? picker.files[0], ++latest];
    // The last preview stays meanwhile, so that the page does not jump, but it can no longer be stored.
    result.querySelector("button")?.remove();
    if (store || !file) fill(result);
    fill(status, file && note("info", store ? t("Importing…") : t("Reading the file…")));
    if (!file) return;
    if (store) scrollTo(0, 0);
    try {
      if (file.size > LARGEST_MIB * 2 ** 20)
        throw new ApiError("too_large", t("The file is over {size} MiB; split it into parts.", { size: LARGEST_MIB }));
      // A browser cannot read a file that was saved again after it was chosen.
      const body = await (onStick ? new Blob() : file).arrayBuffer().catch(() => {
        throw new ApiError("bad_input", t("The file has changed; choose it again."));
      });
      const query = new URLSearchParams([...Object.entries({ ...choices, store, file: onStick ?? "" }), ...mapping.query()]);
      const report = await call("POST", `/imports?${query}`, { body: new Blob([body]), saves: store, waitS: 0 });
      if (turn === latest) (store ? showStored : showPreview)(report);
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      if (turn !== latest) return;
      fill(result);
      fill(status, note("warning", error.message)).scrollIntoView({ block: "nearest" });
    }
  }

  function forgetFile() {
    picker.value = "";
    for (const each of sticks.querySelectorAll("input")) each.checked = false;
    onStick = null;
    for (const each of [columns, asked, result, status]) fill(each);
  }

  function restart(path = null) {
    [choices, mapping, onStick] = [{}, columnMapping(() => send(false)), path];
    for (const each of [columns, asked, result]) fill(each);
    return send(false);
  }

  const drawSticks = redrawer(sticks, (files) => {
    const offer = (path) =>
      choice(theirs(path.split("/").at(-1)), "stick", { type: "radio", checked: path === onStick, onchange: () => restart(path) });
    if (!files.length && !session.kiosk) return null;
    return html(
      "fieldset",
      {},
      html("legend", {}, t("Files on the USB stick")),
      !files.length && aside(t("Plug in a USB stick with the spreadsheet at its top level.")),
      row(files.map(offer), button(t("Look again"), () => load(false))),
    );
  });
  const drawEarlier = redrawer(earlier, (imports) => earlierImports(imports, forgetFile));

  async function load(background) {
    const { files, imports } = await call("GET", "/imports", { background });
    drawSticks(files);
    drawEarlier(imports);
  }

  // Choosing the same file again, once it is corrected, must count as a change.
  picker.addEventListener("click", () => {
    forgetFile();
    restart();
  });
  picker.addEventListener("change", () => restart());
  const hint = t("CSV or .xlsx, with columns such as ID, Name, Date, Glucose (mg/dL), Fasting and Medication.");
  // The station's own screen may open no file dialog.
  const upload = !session.kiosk && field(t("File"), picker, hint);
  return { content: [title(t("Import a spreadsheet")), upload, sticks, status, columns, asked, result, earlier], load };
}
