// Saving exports. Each is fetched first, so that a refusal is read here and not saved as the file.

import { html } from "../common/dom.js";
import { button, tell } from "./parts.js";
import { call } from "./session.js";

const EXPORTS = { "rounds.csv": "Table (CSV)", "fhir.json": "FHIR bundle", "study.zip": "Study for training" };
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
  tell(`${name} is with this browser’s downloads.`);
}

/** `parameters` is asked at each press. */
export const exportButtons = (parameters) =>
  Object.entries(EXPORTS).map(([file, label]) => button(label, () => download(file, parameters())));
