// Before the recording: whether today gives an estimate, then fasting and rest, one question to a screen.
// A station that is a register alone has only the person's finger pricks to show.

import { text } from "../texts.js";
import { facts, trendButton } from "./facts.js";
import { action, actions, line, message } from "./parts.js";

const NEXT = { primary: true };

const noRound = (view) => view.obstacle === "register_only";

export const firstStep = (view) => (noRound(view) ? "register" : view.obstacle ? "obstacle" : "fasting");

const notMe = (flow) => action("confirm.not_me", () => flow.leave());

const question = (flow, name, onYes) => [
  message("info", text(`confirm.${name}.title`), line(text(`confirm.${name}`))),
  actions(
    notMe(flow),
    action("confirm.no", () => flow.goTo(`not_${name}`), { sign: "cross" }),
    action("confirm.yes", onYes, { ...NEXT, sign: "tick" }),
  ),
];

const refusal = (flow, name) => [
  message(
    "clock",
    text(`confirm.not_${name}.title`),
    line(text(`confirm.not_${name}`)),
    facts(flow.visit.view),
    line(text("result.if_unwell"), "unwell"),
  ),
  actions(
    action("confirm.back", () => flow.goTo(name)),
    trendButton(flow),
    action("done", () => flow.leave(), NEXT),
  ),
];

const STEPS = {
  see_nurse: (flow) => [
    message("warning", text("nurse.title"), line(text("nurse.why")), facts(flow.visit.view)),
    actions(
      noRound(flow.visit.view) ? trendButton(flow) : action("nurse.sent", () => flow.goTo(firstStep(flow.visit.view))),
      action("done", () => flow.leave(), NEXT),
    ),
  ],
  register: (flow) => [
    message(
      "info",
      text("register.title"),
      line(text("reason.register_only")),
      facts(flow.visit.view) || line(text("register.none_today")),
      line(text("result.if_unwell"), "unwell"),
    ),
    actions(
      trendButton(flow),
      action("done", () => flow.leave(), NEXT),
    ),
  ],
  obstacle: (flow) => [
    message(
      "drop",
      text("confirm.obstacle.title"),
      line(text(`reason.${flow.visit.view.why ?? flow.visit.view.obstacle}`)),
      line(text("confirm.obstacle")),
    ),
    actions(
      notMe(flow),
      trendButton(flow),
      action("confirm.continue", () => flow.goTo("fasting"), NEXT),
    ),
  ],
  fasting: (flow) => question(flow, "fasting", () => flow.goTo("rested")),
  rested: (flow) => question(flow, "rested", () => flow.visit.start()),
  not_fasting: (flow) => refusal(flow, "fasting"),
  not_rested: (flow) => refusal(flow, "rested"),
};

export const confirm = (flow, step) => ({ content: STEPS[step](flow) });
