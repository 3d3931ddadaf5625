// In a study, the meter and the lot of strips of a finger prick or a control.

import { ignoreFailure } from "../common/api.js";
import { fill, html } from "../common/dom.js";
import { field, input } from "./forms.js";
import { mark, row, theirs } from "./parts.js";
import { call, session } from "./session.js";
import { parts, t } from "./translate.js";

export const inStudy = () => Boolean(session?.study && !session.study.left);

export const meterState = (state) =>
  ({ passed: t("Controls passed"), failed: mark(t("Control failed")), overdue: mark(t("Controls due")) })[state];

export const stripsName = ({ meter, lot }) =>
  lot ? parts("{meter}, lot {lot}", { meter: theirs(meter), lot: theirs(lot) }) : theirs(meter);

const plain = (name) => (name ?? "").toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");

/** Naming a known meter fills in its lot. `changed` gets the two as they are typed. */
export function stripsInputs({ meter, lot }, known, { changed = () => {}, required = false } = {}) {
  const [meterInput, lotInput] = [input("meter", { value: meter, required }), input("lot", { value: lot })];
  meterInput.addEventListener("input", () => {
    lotInput.value = known.find((each) => plain(each.meter) === plain(meterInput.value))?.lot ?? "";
  });
  const element = row(field(t("Meter"), meterInput), field(t("Lot of the strips"), lotInput));
  element.addEventListener("input", () => changed({ meter: meterInput.value, lot: lotInput.value }));
  return element;
}

/** Folded away, so that a finger prick takes no more taps. If the meters cannot be read, it is still entered. */
export async function stripsFields(reading = null) {
  const found = inStudy() && (await call("GET", "/study/meters").catch(ignoreFailure));
  if (!found) return null;
  const [summary, known] = [html("summary"), [found.in_use, ...found.meters]];
  function show(now) {
    const same = known.find((each) => plain(each.meter) === plain(now.meter) && plain(each.lot) === plain(now.lot));
    const words = now.meter ? [t("Meter"), " ", stripsName(now)] : t("Name the meter and the lot of strips");
    fill(summary, words, " ", !reading && now.meter && meterState(same?.state ?? (found.checked && "overdue")));
  }
  show(reading ?? found.in_use);
  return html("details", { class: "strips" }, summary, stripsInputs(reading ?? found.in_use, known, { changed: show }));
}
