// A list that comes a page at a time, so that it is as quick with 100,000 rows as with ten.

import { html } from "../common/dom.js";
import { button, redrawer, row } from "./parts.js";
import { call } from "./session.js";

/**
 * `query(last)` gives the parameters for the page that follows the item `last`, which is undefined for the first.
 * `draw(items, first)` gives a page's content. `labels` are those of the buttons that go back and on.
 */
export function pager({ path, size, query, draw, labels }) {
  const element = html("div", { class: "stack", tabindex: -1 });
  let starts = [];
  let asked = 0;

  async function turn(to) {
    starts = to;
    await load();
    element.focus();
  }

  const redraw = redrawer(element, ({ items, more, first }) => [
    draw(items, first),
    (more || !first) &&
      row(
        !first && button(labels[0], () => turn(starts.slice(0, -1))),
        more && button(labels[1], () => turn([...starts, items.at(-1)])),
      ),
  ]);

  async function load(background = false) {
    const mine = ++asked;
    const parameters = new URLSearchParams({ ...query(starts.at(-1)), limit: size + 1 });
    const items = await call("GET", `${path}?${parameters}`, { background });
    if (mine === asked) redraw({ items: items.slice(0, size), more: items.length > size, first: !starts.length });
  }

  function restart() {
    starts = [];
    return load();
  }

  return { element, load, restart };
}
