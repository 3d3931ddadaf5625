// The settings that both the first start and the Settings page ask for.

import { fill, html } from "../../common/dom.js";
import { choice, field, input } from "../forms.js";
import { row } from "../parts.js";
import { t } from "../translate.js";

const WIRED = "spi://0.0?ready=25";
const SIMULATED = "sim://";

export const option = (value, label, chosen) => html("option", { value, selected: value === chosen }, label);

export const nameField = (value) =>
  field(t("Name of the site"), input("name", { value, required: true, maxlength: 100, dir: "auto" }));

export function unitField(chosen) {
  const unit = (value) => choice(value, "unit", { type: "radio", value, required: true, checked: value === chosen });
  const legend = html("legend", {}, t("The unit on the site’s meter"));
  return html("fieldset", {}, legend, row(["mg/dL", "mmol/L"].map(unit)));
}

/** Two short lists, since a finger cannot search one of six hundred. With no zone `chosen`, the system's is offered. */
export function zoneFields(zones, chosen) {
  const regionOf = (zone) => zone.split("/")[0];
  const placeOf = (zone) => (zone ? zone.replace(/^.*?\//, "").replaceAll("_", " ") : t("As the system"));
  const all = [...new Set([chosen ?? "", ...zones])];
  const places = html("select", { name: "time_zone" });
  const list = (region) =>
    fill(
      places,
      all.filter((zone) => regionOf(zone) === region).map((zone) => option(zone, placeOf(zone), chosen)),
    );
  const regions = html(
    "select",
    { onchange: () => list(regions.value) },
    [...new Set(all.map(regionOf))].sort().map((each) => option(each, placeOf(each), regionOf(chosen ?? ""))),
  );
  list(regions.value);
  return row(field(t("Time zone"), regions), field(t("Nearest city"), places));
}

export function sensorFields(found, chosen, required = true) {
  const known = {
    ...Object.fromEntries(found.map((url) => [url, t("Found: {url}", { url })])),
    [WIRED]: t("Board wired to the Pi’s pins"),
    [SIMULATED]: t("Simulator, for practice"),
    "": t("Another"),
  };
  const address = input("device", { value: chosen, required });
  const kinds = html(
    "select",
    { onchange: () => (address.value = kinds.value) },
    Object.entries(known).map(([url, label]) => option(url, label)),
  );
  const match = () => (kinds.value = Object.hasOwn(known, address.value) ? address.value : "");
  address.addEventListener("input", match);
  match();
  return row(field(t("Kind of sensor"), kinds), field(t("Sensor’s address"), address));
}

export const likeliestSensor = (found) => found[0] ?? WIRED;
