// Saving exports. Each is fetched first, so that a refusal is read here and not saved as the file.

import { html } from "../common/dom.js";
import { button, tell } from "./parts.js";
import { call, session } from "./session.js";
import { t } from "./translate.js";

const exports = () => ({
  "readings.csv": t("Readings (CSV)"),
  "hba1c.csv": t("HbA1c (CSV)"),
  "rounds.csv": t("Table (CSV)"),
  "fhir.json": t("FHIR bundle"),
  "study.zip": t("Study for training"),
});
const KEEP_S = 60;

const read = async (response) => [await response.blob(), response.headers.get("Content-Disposition")];

export async function download(file, parameters = {}) {
  const [blob, disposition] = await call("GET", `/exports/${file}?${new URLSearchParams(parameters)}`, {
    read,
    waitS: 0,
  });
  const name = /filename="(.+)"/.exec(disposition)?.[1] ?? file;
  const href = URL.createObjectURL(blob);
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEEP_S * 1000);
  tell(t("{name} is with this browser’s downloads.", { name }));
}

/** `parameters` is asked at each press. The station's own screen gets no buttons. */
export const exportButtons = (parameters) =>
  session.kiosk ? [] : Object.entries(exports()).map(([file, label]) => button(label, () => download(file, { ...parameters(), ...(file === "readings.csv" && { withdrawn: true }) })));
