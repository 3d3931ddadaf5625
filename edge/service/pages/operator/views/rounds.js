import { pager } from "../pager.js";
import { note, title } from "../parts.js";
import { paging, roundTable } from "../round-table.js";

export function roundsView() {
  const list = pager({
    ...paging,
    path: "/rounds",
    size: 20,
    draw: (entries, first) =>
      entries.length
        ? roundTable(entries, { first, changed: list.load, everyone: true })
        : note("info", "No rounds yet. Enrol someone under People, and have them scan their card at the kiosk."),
  });
  return { content: [title("Latest rounds"), list.element], load: list.load };
}
