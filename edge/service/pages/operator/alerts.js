// The open alerts, above every page.

import { byId, html } from "../common/dom.js";
import { icon } from "../common/icons.js";
import { alertDialog, alertFacts, protocolOf } from "./alert-dialog.js";
import { button, redrawer, row } from "./parts.js";
import { askForPrick } from "./prick.js";
import { call } from "./session.js";
import { t } from "./translate.js";
import { namedInText, named, personOf } from "./whose.js";

/** More would leave no room for the page on the station's screen. The rest are counted, one tap away. */
const SHOWN_AT_FIRST = 2;
let open = [];
let showAll = false;

function line(alert) {
  const person = personOf(alert);
  const tool = (label, act) =>
    button(label, act, { "aria-label": `${label}: ${namedInText(person)}`, "data-key": `${label} ${alert.id}` });
  const wantsPrick = ["confirm", "check"].includes(alert.kind);
  return html(
    "div",
    { class: alert.urgent ? "alert urgent" : "alert" },
    icon(wantsPrick ? "drop" : "warning"),
    html(
      "div",
      {},
      html(
        "p",
        {},
        html("a", { href: `#people/${person.uuid}`, "data-key": alert.id }, named(person)),
        " ",
        alertFacts(alert),
      ),
      protocolOf(alert),
    ),
    wantsPrick && tool(t("Enter prick"), () => askForPrick(person, alert.round)),
    tool(wantsPrick ? t("No prick") : t("Record action"), () => alertDialog(alert)),
  );
}

function toggle() {
  showAll = !showAll;
  draw({ open, showAll });
}

const draw = redrawer(byId("alerts"), ({ open: alerts, showAll: all }) => {
  const hidden = alerts.slice(SHOWN_AT_FIRST).filter((each) => each.urgent && each.today && !each.corrected).length;
  const more = [t("Show all {count} alerts", { count: alerts.length }), hidden > 0 && t(" ({count} more of today)", { count: hidden })];
  const label = all ? t("Show fewer") : more;
  return [
    (all ? alerts : alerts.slice(0, SHOWN_AT_FIRST)).map(line),
    alerts.length > SHOWN_AT_FIRST && row(button(label, toggle, { "data-key": "all" })),
  ];
});

/** Today's come before earlier days'. Those that only wait for a reason come after, and routine checks last. */
const rank = ({ urgent, corrected, today }) => 4 * !urgent + 2 * corrected + !today;

export async function loadAlerts(background) {
  const known = new Set(open.map((each) => each.id));
  open = (await call("GET", "/alerts", { background })).toSorted((a, b) => rank(a) - rank(b));
  draw({ open, showAll });
  if (open.some((each) => each.urgent && !known.has(each.id))) scrollTo(0, 0);
}

export function clearAlerts() {
  [open, showAll] = [[], false];
  draw({ open, showAll });
}
