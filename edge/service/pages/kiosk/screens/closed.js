// Why nobody can be measured now. These screens give way by themselves.

import { text } from "../texts.js";
import { demoDisturbances } from "./demo.js";
import { action, actions, line, message } from "./parts.js";

export const waiting = () => ({ content: message("clock", text("frame.starting")) });

export const closed = (flow, why) => ({
  content: [
    message(
      why === "busy" ? "clock" : "warning",
      text(`closed.${why}.title`),
      line(text(`closed.${why}`)),
      line(text("result.if_unwell"), "unwell"),
    ),
    actions(
      why === "sensor" && demoDisturbances(flow, ["plug-in"]),
      flow.visit && action("cancel", () => flow.leave()),
    ),
  ],
});
