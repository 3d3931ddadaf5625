// Who may sign in: their roles, passwords, cards and PINs.

import { html } from "../../common/dom.js";
import { callConfirmed } from "../administration/confirmed.js";
import { operatorCard, passwordFields, pinFields, secrets } from "../administration/secrets.js";
import { choice, confirmFirst, dialog, field, form, input, submit } from "../forms.js";
import { aside, button, mark, redrawer, row, table, tell, theirs, title } from "../parts.js";
import { call, renewSession, session, stayOpenFor } from "../session.js";
import { t } from "../translate.js";

const pathOf = (name) => `/operators?${new URLSearchParams({ name })}`;
const roleChoice = (checked) => choice(t("Administrator"), "administrator", { checked });

function showCard({ spelling, card }) {
  const shown = dialog(t("The new card"), (close) => [
    operatorCard(session.station, spelling, card),
    row(
      button(t("Print"), () => print(), { class: "primary" }),
      button(t("Close"), close),
    ),
  ]);
  stayOpenFor(shown);
}

export function operatorsView() {
  const list = html("div");
  const draw = redrawer(list, (all) =>
    table(t("Operators"), [t("Name"), t("Role"), t("Signs in by"), t("Actions")], all.map(cells)),
  );
  const load = async (background = false) => draw(await call("GET", "/operators", { background }));

  async function saved(operator, close) {
    close();
    if (operator.name === session.operator && !operator.administrator) await renewSession();
    else await load();
    tell(t("{name} is saved.", { name: operator.spelling }));
    if (operator.card) showCard(operator);
  }

  function add() {
    dialog(t("Add an operator"), (close) =>
      form(
        async (given) => {
          const body = { name: given.name, administrator: !!given.administrator, ...secrets(given) };
          await saved(await callConfirmed("POST", "/operators", { body }), close);
        },
        row(field(t("Name"), input("name", { required: true, maxlength: 64, dir: "auto" })), roleChoice(false)),
        pinFields(false),
        passwordFields(false),
        aside(t("A PIN comes with a card, for this station’s screen. A password is for administrators and laptops.")),
        row(submit(t("Save")), button(t("Cancel"), close)),
      ),
    );
  }

  function change({ name, spelling, administrator, has_card }) {
    dialog(t("Change {name}", { name: spelling }), (close) =>
      form(
        async (given) => {
          const role = !!given.administrator === administrator ? undefined : !administrator;
          const body = { administrator: role, new_card: !!given.new_card, ...secrets(given) };
          await saved(await callConfirmed("PATCH", pathOf(name), { body }), close);
        },
        row(roleChoice(administrator), has_card && choice(t("Replace the card, with a new PIN"), "new_card")),
        pinFields(false),
        passwordFields(false),
        aside(t("What you leave empty stays as it is.")),
        row(submit(t("Save")), button(t("Cancel"), close)),
      ),
    );
  }

  function remove({ name, spelling }) {
    const words = t("They can no longer sign in. What they entered stays on record.");
    confirmFirst(t("Remove {name}?", { name: spelling }), words, t("Remove"), async () => {
      await callConfirmed("DELETE", pathOf(name));
      return load;
    });
  }

  async function unblock({ name, spelling }) {
    await callConfirmed("PATCH", pathOf(name), { body: { unblock: true } });
    await load();
    tell(t("The card of {name} works again, with the same PIN.", { name: spelling }));
  }

  function cells(each) {
    const ways = [each.has_card && t("Card"), each.has_password && t("Password")].filter(Boolean).join(", ");
    return [
      theirs(each.spelling),
      each.administrator ? t("Administrator") : t("Operator"),
      [ways, " ", each.blocked && [mark(t("PIN blocked")), " ", button(t("Unblock"), () => unblock(each))]],
      html(
        "div",
        { class: "tools" },
        button(t("Change"), () => change(each), { "data-key": `change ${each.name}` }),
        button(t("Remove"), () => remove(each), { class: "danger" }),
      ),
    ];
  }

  return { content: [title(t("Operators"), button(t("Add an operator"), add, { class: "primary" })), list], load };
}
