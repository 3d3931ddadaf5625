// Why no card can be read now. These screens give way by themselves.

import { text } from "../texts.js";
import { action, actions, ifUnwell, line, message } from "./parts.js";

export const waiting = () => ({ content: message("clock", text("frame.starting")) });

export const closed = (flow, why) => ({
  content: [
    message("warning", text(`closed.${why}.title`), line(text(`closed.${why}`)), ifUnwell()),
    actions(flow.visit && action("cancel", () => flow.leave())),
  ],
});
