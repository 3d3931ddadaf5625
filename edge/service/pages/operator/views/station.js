import { html } from "../../common/dom.js";
import { download, exportButtons } from "../downloads.js";
import { dialog, field, input, refuse } from "../forms.js";
import { aside, button, facts, mark, redrawer, row, section, table, tell, title } from "../parts.js";
import { call } from "../session.js";
import { dateForm } from "../warnings.js";
import { counted, size, when } from "../words.js";

const health = ({ sensor, time, time_certain, free_bytes, people, rounds }) =>
  facts([
    ["Sensor", [sensor.ready ? "Ready" : mark("Not ready"), " ", sensor.simulated && mark("Simulated", "demo")]],
    sensor.problem && ["Fault", sensor.problem.message],
    sensor.link && ["Link", `${sensor.link}, last used ${when(sensor.last_round)}`],
    ["Clock", [time, " ", !time_certain && mark("Uncertain")]],
    ["Free space", free_bytes],
    ["Records", `${people.toLocaleString("en")} enrolled, ${counted(rounds, "round")}`],
  ]);

function uploads(summary, retry) {
  if (!summary) return aside("No FHIR server is set, so nothing is uploaded.");
  const { waiting, refused, problem, refusals } = summary;
  const refusal = ({ round, kind, problem: why }) => [html("code", {}, round.slice(0, 8)), kind, why];
  return [
    facts([
      ["Waiting", counted(waiting, "record")],
      problem && ["Last failure", problem],
      ["Refused", counted(refused, "record")],
    ]),
    refusals.length > 0 && table("Refused records", ["Round", "Record", "Why"], refusals.map(refusal)),
    waiting + refused > 0 && row(button("Try again now", retry, { "data-key": "retry" })),
  ];
}

function downloads() {
  const since = input("since", { type: "date", max: "2099-12-31" });
  function parameters() {
    if (!since.validity.valid) throw refuse("The first day is not a whole date; finish it or clear it.");
    return since.value ? { since: since.value } : {};
  }
  return section(
    "Downloads",
    row(field("From this day on (optional)", since), exportButtons(parameters)),
    row(button("Backup of everything", () => download("backup.zip"))),
    aside("These files hold health records and are not encrypted. Keep them where only staff can reach them."),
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
    tell("The records will be sent again in a moment.");
    await load();
  }

  const setDate = () => dialog("Set the date", (close) => [dateForm(close), row(button("Cancel", close))]);
  return {
    content: [
      title("Station", button("Set the date", setDate)),
      section("Health", state),
      section("Uploads", outbox),
      downloads(),
    ],
    load,
  };
}
