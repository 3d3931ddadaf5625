// What only paper shows: where and when it was printed, and what it leaves out.

import { html } from "../common/dom.js";
import { theirs } from "./parts.js";
import { session } from "./session.js";
import { parts } from "./translate.js";
import { when } from "./words.js";

const stamp = html("p", { class: "printed" });

/** The station's name and time head every page. `main.js` keeps it fresh. */
export function stampPrintouts({ time, time_certain }) {
  const values = { station: theirs(session.station), time: `${when(time)}${time_certain ? "" : "?"}` };
  stamp.replaceChildren(...parts("{station}, printed {time}", values));
  if (!stamp.isConnected) document.getElementById("view").before(stamp);
}

export const onPaper = (...content) => html("p", { class: "printed" }, content);
