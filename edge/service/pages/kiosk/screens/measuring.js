// From "put your finger in" to the end of the two minutes.

import { fill, html, setText, svg } from "../../common/dom.js";
import { icon } from "../../common/icons.js";
import { text } from "../texts.js";
import { demoDisturbances } from "./demo.js";
import { action, actions, heading } from "./parts.js";
import { Trace } from "./trace.js";

const ROUND_S = 120;
const SIGNS = { waiting: "info", settling: "pulse", recording: "pulse", computing: "tick" };

const fingerAndClip = () =>
  svg(
    "svg",
    { class: "clip", viewBox: "0 0 300 90", "aria-hidden": "true" },
    svg(
      "g",
      { class: "finger" },
      svg("path", { d: "M-400 30H120a15 15 0 0 1 0 30H-400" }),
      svg("path", { d: "M106 30q0 9 9 9h18M72 38q-3 7 0 14M34 38q-3 7 0 14" }),
    ),
    svg("path", { class: "arrow", d: "M146 45h24m-9-9 9 9-9 9" }),
    svg("path", {
      class: "jaws",
      d: "M186 8h70a26 26 0 0 1 26 26v22a26 26 0 0 1-26 26h-70V65h52a20 20 0 0 0 0-40h-52z",
    }),
  );

/** The sign, the title and the line under it. Having no finger yet is what waiting is, and no fault. */
function instruction({ view: { state, problem, advice }, begun }) {
  if (state === "waiting" && (problem ?? "no_finger") === "no_finger") {
    if (begun && problem) return ["warning", text("state.again.title"), text("state.again")];
  } else if (problem) {
    return ["warning", text(`problem.${problem}.title`) ?? text("state.trouble"), text(`problem.${problem}`) ?? advice];
  }
  return [SIGNS[state], text(`state.${state}.title`), text(`state.${state}`)];
}

function timeLeft(fraction) {
  const seconds = Math.ceil(ROUND_S * (1 - fraction));
  return text("state.left", { time: `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}` });
}

export function measuring(flow) {
  const [title, detail] = [heading(), html("p", { id: "said" })];
  const sign = html("span");
  const banner = html("div", { role: "status" }, sign, html("div", {}, title, detail));
  const trace = new Trace(text("state.trace"));
  const stage = html("div", { class: "stage" }, trace.element, fingerAndClip());
  const bar = html("progress", { max: 1, "aria-label": text("state.progress") });
  const left = html("span", { role: "timer" });
  const halfway = html("p", { class: "unseen", role: "status" });

  function update(samples) {
    const { state, fraction } = flow.visit.view;
    const [signName, titleText, detailText] = instruction(flow.visit);
    if (!banner.classList.contains(signName)) {
      banner.className = `instruction ${signName}`;
      fill(sign, icon(signName));
    }
    setText(title, titleText);
    setText(detail, detailText ?? "");
    setText(left, timeLeft(fraction));
    setText(halfway, fraction >= 0.5 ? text("state.halfway") : "");
    bar.value = fraction;
    stage.dataset.state = state;
    if (state === "waiting") trace.clear();
    else trace.add(samples);
  }

  const buttons = actions(
    action("cancel", () => flow.answer("done")),
    demoDisturbances(flow),
  );
  return { content: [banner, stage, html("div", { class: "progress" }, bar, left, halfway), buttons], update };
}
