// How a visit ends: a number, or a reason and what to do.

import { html, setText } from "../../common/dom.js";
import { icon } from "../../common/icons.js";
import { written } from "../../common/units.js";
import { text } from "../texts.js";
import { demoDisturbances } from "./demo.js";
import { facts } from "./facts.js";
import { actions, answerButtons, heading, ifUnwell, line, message } from "./parts.js";

const askForPrick = (key, urgent) => line([icon("drop"), text(key)], urgent ? "prick urgent" : "prick");

function ending(flow, body, extra = null) {
  const countdown = html("span", { class: "countdown", role: "timer" });
  return {
    content: [body, actions(countdown, extra, answerButtons(flow))],
    update: () => setText(countdown, text("result.clears", { seconds: flow.visit.secondsLeft })),
  };
}

export function estimate(flow) {
  const { glucose, range, unit, demo, unvalidated, finger_prick, check_asked } = flow.visit.view.result;
  const [low, high] = (range ?? []).map((end) => written(end, unit));
  const reading = html(
    "div",
    { class: "reading" },
    html(
      "p",
      {},
      html("strong", { id: "glucose" }, written(glucose, unit)),
      " ",
      html("span", { class: "unit" }, unit),
    ),
    html(
      "div",
      { class: "marks" },
      demo && line(text("result.demo"), "mark demo"),
      unvalidated && line(text("result.unvalidated"), "mark"),
    ),
  );
  const advice = finger_prick
    ? askForPrick(check_asked ? "result.check" : "result.confirm", !check_asked)
    : line(text("result.estimate_only"), "unwell");
  const lines = [
    reading,
    line(text(range ? "result.range" : "result.no_range", { low, high, unit }), "range"),
    advice,
  ];
  const body = html("div", { class: "estimate" }, heading(text("result.title")), html("div", { id: "said" }, lines));
  return ending(flow, body);
}

/** A round that was drawn for a check ends as planned. Only an unusual estimate makes its finger prick urgent. */
function checked(flow) {
  const { result } = flow.visit.view;
  const routine = result.check_asked;
  const body = message(
    routine ? "tick" : "drop",
    text("result.saved"),
    routine && line(text("reason.check")),
    facts(flow.visit.view),
    askForPrick(routine ? "result.prick_for_check" : "result.confirm", !routine),
    ifUnwell(),
  );
  return ending(flow, body);
}

export function withheld(flow) {
  const { obstacle, result } = flow.visit.view;
  const { reason, why, cause, advice, finger_prick } = result;
  if (reason === "check") return checked(flow);
  // The person was told to expect this one, and nothing has gone wrong.
  const planned = reason === obstacle;
  const body = message(
    planned ? "tick" : "warning",
    text(planned ? "result.saved" : "result.withheld"),
    line(text(`reason.${why ?? reason}`) ?? advice),
    cause && line(text(`problem.${cause}`)),
    facts(flow.visit.view),
    finger_prick && askForPrick(planned ? "result.enter_prick" : "result.prick", !planned),
    ifUnwell(),
  );
  return ending(flow, body);
}

export function stopped(flow) {
  const { problem, advice } = flow.visit.view;
  const body = message(
    "warning",
    text("result.stopped"),
    line(text(`problem.${problem}`) ?? advice),
    ifUnwell(),
  );
  return ending(flow, body, problem === "sensor" && demoDisturbances(flow, ["plug-in"]));
}
