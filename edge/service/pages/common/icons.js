// Drawn here, because a Pi may have no font with such signs, and a file cannot be fetched while the daemon is away.

import { svg } from "./dom.js";

const RING = "M12 2a10 10 0 1 0 0 20 10 10 0 0 0 0-20z";
const PATHS = {
  card: "M4 5h16a2 2 0 0 1 2 2v10a2 2 0 0 1-2 2H4a2 2 0 0 1-2-2V7a2 2 0 0 1 2-2zM6 9h5v6H6zM14.5 10H18M14.5 14H18",
  clock: `${RING}M12 6.5V12l3.5 2.5`,
  cross: "M6 6l12 12M18 6 6 18",
  drop: "M12 2.5c3 4 7 8 7 12a7 7 0 0 1-14 0c0-4 4-8 7-12zM9 15a3 3 0 0 0 3 3",
  erase: "M8 5h13v14H8l-6-7zM11.5 9.5l5 5M16.5 9.5l-5 5",
  globe: `${RING}M2 12h20M12 2c-5.5 5-5.5 15 0 20M12 2c5.5 5 5.5 15 0 20`,
  info: `${RING}M12 11v6M12 7.5v.01`,
  pulse: "M2 14h4l3.5-9 4.5 14 2.5-7 1.5 2h4",
  tick: "M4 12.5l5.5 5.5L20 6.5",
  warning: "M12 3 22.5 21h-21zM12 10v5M12 18v.01",
};

export const icon = (name) =>
  svg("svg", { class: "icon", viewBox: "0 0 24 24", "aria-hidden": "true" }, svg("path", { d: PATHS[name] }));
