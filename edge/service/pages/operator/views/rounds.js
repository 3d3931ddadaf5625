import { pager } from "../pager.js";
import { note, title } from "../parts.js";
import { paging, roundTable } from "../round-table.js";
import { steps } from "../steps.js";
import { t } from "../translate.js";

export function roundsView() {
  const list = pager({
    ...paging(),
    path: "/rounds",
    size: 20,
    draw: (entries, first) => (entries.length ? roundTable(entries, first) : note("info", t("No rounds yet."))),
  });
  return { content: [title(t("Latest rounds")), steps(), list.element], load: list.load };
}
