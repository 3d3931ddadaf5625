// Entering, correcting and withdrawing a round's finger prick.

import { ignoreFailure, request } from "../common/api.js";
import { html } from "../common/dom.js";
import { choice, confirmFirst, decimal, dialog, field, form, input, submit } from "./forms.js";
import { button, mark, row, tell, tellFailure, theirs } from "./parts.js";
import { call, session } from "./session.js";
import { glucose, reason, when, withUnit } from "./words.js";

function tellOutcome({ reference_mgdl, fasting, usable, pretest, agreed, unlike_pulse }) {
  const saved = `Saved ${withUnit(reference_mgdl)}.`;
  if (pretest?.status === "calibrated") return tell(`${saved} The pretest passed.`);
  if (pretest) return tell(`${saved} The pretest failed (${reason(pretest.reason)}). Record another round.`, "warning");
  if (!usable) return tell(`${saved} The pulse was not clear, so this round calibrates nothing.`, "warning");
  if (!fasting) return tell(`${saved} It was not fasting, so it calibrates nothing.`);
  if (unlike_pulse) return tell(`${saved} The pulse was unlike their own, so it calibrates nothing.`, "warning");
  if (agreed === false)
    return tell(`${saved} The estimate missed it by more than 20%. Check that it is typed right.`, "warning");
  return tell(agreed ? `${saved} The estimate agrees with it.` : saved);
}

/** What a meter would have read. The simulator knows it only for the newest round. */
async function simulatedPrick(entry, newest) {
  const prick = session.demo && newest && (await request("GET", "/demo").catch(ignoreFailure))?.finger_prick;
  return prick?.person === entry.person && `Demo: the simulated meter reads ${withUnit(prick.glucose_mgdl)}`;
}

/** The dialog names the person and the time, since a list can gain a row just as it is tapped. */
export async function askForPrick(entry, newest, changed) {
  const path = `/rounds/${entry.round}/prick`;
  const entered = entry.reference_mgdl !== null;
  const simulated = await simulatedPrick(entry, newest);
  if (!session) return;

  async function save({ value, fasting, pretest, own_finger }, close) {
    const choices = { fasting: !!fasting, pretest: !!pretest, own_finger: !!own_finger };
    const body = { value: decimal(value, "The reading"), unit: session.unit, ...choices };
    const saved = await call("PUT", path, { body: { ...body, ask_first: true }, waitS: 0 });
    close();
    tellOutcome(saved);
    await changed().catch(tellFailure);
    if (pretest && Object.keys(saved.warnings).length) askAboutPretest(saved, body);
  }

  function askAboutPretest({ reference_mgdl, warnings }, body) {
    const words = `${withUnit(reference_mgdl)} is saved, but not yet as the pretest. ${Object.values(warnings).join(" ")}`;
    confirmFirst("Replace their pretest?", words, "Replace the pretest", async () => {
      tellOutcome(await call("PUT", path, { body, waitS: 0 }));
      return changed;
    });
  }

  function withdraw(close) {
    close();
    const words = `${withUnit(entry.reference_mgdl)} stays on record, but no calibration rests on it any more.`;
    confirmFirst("Withdraw this finger prick?", words, "Withdraw", async () => {
      await call("DELETE", path, { waitS: 0 });
      tell("The finger prick is withdrawn.");
      return changed;
    });
  }

  const reading = { inputmode: "decimal", required: true, value: entered && glucose(entry.reference_mgdl) };
  dialog(entered ? "Correct the finger prick" : "Enter the finger prick", (close) =>
    form(
      (fields) => save(fields, close),
      html("p", {}, html("strong", {}, theirs(entry.name || entry.person)), `, round of ${when(entry.time)}`),
      row(field(`Meter reading, in ${session.unit}`, input("value", reading)), simulated && mark(simulated, "demo")),
      row(
        choice("Fasting for 8 hours", "fasting", { checked: entry.fasting }),
        entry.usable && entry.method === "implicit" && !entry.pretest && choice("Use as a new pretest", "pretest"),
        entry.unlike_pulse && choice("The pulse was unusual, but I saw that it was their finger", "own_finger"),
      ),
      row(
        submit("Save"),
        button("Cancel", close),
        entered && button("Withdraw", () => withdraw(close), { class: "danger apart" }),
      ),
    ),
  );
  document.querySelector("dialog [name=value]").select();
}
