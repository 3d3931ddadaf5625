import { fill, html } from "../../common/dom.js";
import { chart } from "../chart.js";
import { courseOf } from "../course.js";
import { exportButtons } from "../downloads.js";
import { pager } from "../pager.js";
import { aside, button, facts, redrawer, row, section, table, theirs, title } from "../parts.js";
import { edit, erase, replaceCard } from "../person-actions.js";
import { paging, roundTable } from "../round-table.js";
import { call } from "../session.js";
import { kioskLanguages, medications, when } from "../words.js";

const FIELDS = {
  name: ["Name", (name) => theirs(name || "None")],
  medication: ["Medication", (code) => medications()[code]],
  language: ["Kiosk language", (code) => kioskLanguages()[code ?? ""]],
  hba1c_percent: ["Laboratory HbA1c", (percent) => (percent === null ? "None" : `${percent}%`)],
};

function change({ time, field, old, new: now, operator }) {
  const [label, shown] = FIELDS[field];
  return [when(time), label, shown(old), shown(now), theirs(operator)];
}

const details = (person) => [
  facts([
    ["ID", theirs(person.id)],
    ...Object.entries(FIELDS).map(([key, [label, shown]]) => [label, shown(person[key])]),
  ]),
  person.changes.length > 0 &&
    table("Corrections", ["Corrected", "Detail", "From", "To", "By"], person.changes.map(change)),
];

export function personView(uuid) {
  let person;
  const [heading, course, about] = [
    html("span", {}, "Person"),
    html("div", { class: "stack" }),
    html("div", { class: "stack" }),
  ];
  const tools = row(
    button("Edit", () => edit(person, load)),
    button("New card", () => replaceCard(person)),
    button("Erase", () => erase(person), { class: "danger" }),
  );
  const history = pager({
    ...paging,
    path: `/people/${uuid}/rounds`,
    size: 30,
    draw(entries, first) {
      const named = entries.map((entry) => ({ ...entry, name: person.name }));
      return entries.length ? [chart(entries), roundTable(named, { first, changed: load })] : aside("No rounds yet.");
    },
  });
  const body = html(
    "div",
    { class: "stack" },
    course,
    section("History", history.element),
    section("Details", about),
    section("Download their records", row(exportButtons(() => ({ person: person.id })))),
  );
  const redraw = redrawer(about, (now) => {
    fill(heading, theirs(now.name || now.id), now.name && [" ", html("small", {}, theirs(now.id))]);
    fill(course, courseOf(now.course));
    return details(now);
  });

  async function load(background = false) {
    person = await call("GET", `/people/${uuid}`, { background, waitS: 120 });
    redraw(person);
    tools.hidden = body.hidden = false;
    await history.load(background);
  }

  tools.hidden = body.hidden = true;
  return { content: [title(heading, tools), body], load };
}
