"""Runs axe-core on whatever a page shows."""

from pathlib import Path

import pytest

AXE = Path(__file__).parents[4] / "node_modules/axe-core/axe.min.js"
_RUN = """async () => {
    const { violations } = await axe.run({ resultTypes: ["violations"], preload: false });
    return violations.flatMap(({ id, nodes }) => nodes.map((node) => `${id}: ${node.html}`));
}"""


def violations(page):
    """Of all of axe's default rules: WCAG 2 A and AA, and its best practices."""
    if not AXE.exists():
        pytest.skip("axe-core is not installed; run 'make node_modules'")
    if not page.evaluate("'axe' in window"):
        page.evaluate(AXE.read_text("utf-8"))
    return page.evaluate(_RUN)
