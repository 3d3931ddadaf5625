import { html } from "../../common/dom.js";
import { dayInput } from "../dates.js";
import { exportButtons } from "../downloads.js";
import { choice, dialog, field, refuse } from "../forms.js";
import { aside, button, facts, mark, redrawer, row, section, table, tell, title } from "../parts.js";
import { personLink } from "../people-table.js";
import { call, session } from "../session.js";
import { t } from "../translate.js";
import { dateForm } from "../warnings.js";
import { personOf } from "../whose.js";
import { size, when } from "../words.js";

const health = ({ sensor, time, time_certain, free_bytes, people, rounds }) =>
  facts([
    !sensor.needed && [t("Sensor"), t("Not needed: the station is a register alone")],
    sensor.needed && [t("Sensor"), [sensor.ready ? t("Ready") : mark(t("Not ready")), " ", sensor.simulated && mark(t("Simulated"), "demo")]],
    sensor.problem && [t("Fault"), sensor.problem.message],
    sensor.link && [t("Link"), t("{link}, last used {time}", { link: sensor.link, time: when(sensor.last_round) })],
    [t("Clock"), [time, " ", !time_certain && mark(t("Uncertain"))]],
    [t("Free space"), free_bytes],
    [t("Records"), t("People: {people}. Rounds: {rounds}.", { people, rounds })],
  ]);

function uploads(summary, retry) {
  if (!summary) return aside(t("No FHIR server is set, so nothing is uploaded."));
  const { waiting, refused, problem, refusals } = summary;
  const kinds = { estimate: t("Estimate"), hba1c: "HbA1c", person: t("Details") };
  const refusal = (each) => [
    personLink(personOf(each), each.round),
    [kinds[each.kind] ?? t("Finger prick"), each.time && aside(when(each.time))],
    html("bdi", {}, each.problem),
  ];
  return [
    facts([
      [t("Waiting"), String(waiting)],
      problem && [t("Last failure"), problem],
      [t("Refused"), String(refused)],
    ]),
    refusals.length > 0 && table(t("Refused records"), [t("Person"), t("Record"), t("Why")], refusals.map(refusal)),
    waiting + refused > 0 && row(button(t("Try again now"), retry, { "data-key": "retry" })),
  ];
}

function downloads() {
  const since = dayInput("since");
  const pseudonyms = choice(t("Pseudonyms in place of IDs, in the study"), "pseudonyms");
  function parameters() {
    if (!since.validity.valid) throw refuse(t("The first day is not a whole date; finish it or clear it."));
    return { ...(since.value && { since: since.value }), ...(pseudonyms.control.checked && { pseudonyms: true }) };
  }
  return section(
    t("Downloads"),
    row(field(t("From this day on (optional)"), since), pseudonyms),
    row(exportButtons(parameters)),
    aside(t("These files hold health records and are not encrypted. Keep them where only staff can reach them.")),
  );
}

export function stationView() {
  const [state, outbox] = [html("div"), html("div", { class: "stack" })];
  const drawHealth = redrawer(state, health);
  const drawUploads = redrawer(outbox, (summary) => uploads(summary, retry));

  async function load(background = false) {
    const report = await call("GET", "/health", { background });
    drawHealth({ ...report, time: when(report.time), free_bytes: size(report.free_bytes) });
    drawUploads(report.uploads);
  }

  async function retry() {
    await call("POST", "/uploads/retry");
    tell(t("The records will be sent again in a moment."));
    await load();
  }

  const setDate = () => dialog(t("Set the date"), (close) => [dateForm(close), row(button(t("Cancel"), close))]);
  return {
    content: [
      title(t("Station"), button(t("Set the date"), setDate)),
      section(t("Health"), state),
      section(t("Uploads"), outbox),
      !session.kiosk && downloads(),
    ],
    load,
  };
}
