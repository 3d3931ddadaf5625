// The steps that are words and buttons: a reason to see the nurse, the questions before a round, and why there is none.

import { text } from "../texts.js";
import { demoDisturbances } from "./demo.js";
import { concernFacts, facts } from "./facts.js";
import { actions, answerButtons, ifUnwell, line, message } from "./parts.js";

const notMeFirst = (flow) => answerButtons(flow, { done: "confirm.not_me" }, ["done", "trend", "no", "yes", "go_on"]);

const question = (flow, name) => [
  message("info", text(`confirm.${name}.title`), line(text(`confirm.${name}`))),
  actions(notMeFirst(flow)),
];

const refusal = (flow, name) => [
  message("clock", text(`confirm.${name}.title`), line(text(`confirm.${name}`)), facts(flow.visit.view), ifUnwell()),
  actions(answerButtons(flow)),
];

const WHY = { prick: "nurse.why", pulse: "nurse.pulse", estimate: "nurse.estimate" };

const STEPS = {
  see_nurse(flow) {
    const { concern } = flow.visit.view;
    return [
      message("warning", text("nurse.title"), line(text(WHY[concern.cause])), concernFacts(concern)),
      actions(answerButtons(flow, { go_on: "nurse.sent" }, ["go_on", "trend", "done"])),
    ];
  },
  register: (flow) => [
    message(
      "info",
      text("register.title"),
      line(text("reason.register_only")),
      facts(flow.visit.view) || line(text("register.none_today")),
      ifUnwell(),
    ),
    actions(answerButtons(flow)),
  ],
  closed(flow) {
    const { closed } = flow.visit.view;
    return [
      message(
        "warning",
        text(`closed.${closed}.title`),
        line(text(`closed.${closed}`)),
        facts(flow.visit.view),
        ifUnwell(),
      ),
      actions(closed === "sensor" && demoDisturbances(flow, ["plug-in"]), answerButtons(flow)),
    ];
  },
  obstacle(flow) {
    const { why, obstacle, todays_prick } = flow.visit.view;
    return [
      message(
        "drop",
        text("confirm.obstacle.title"),
        line(text(`reason.${why ?? obstacle}`)),
        line(text(todays_prick ? "confirm.obstacle.pricked" : "confirm.obstacle")),
      ),
      actions(notMeFirst(flow)),
    ];
  },
  fasting: question,
  rested: question,
  not_fasting: refusal,
  not_rested: refusal,
};

export const confirm = (flow, step) => ({ content: STEPS[step](flow, step) });
