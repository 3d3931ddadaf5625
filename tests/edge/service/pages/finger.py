"""An operator with a finger alone: every step is a touch, and no key of a keyboard is pressed."""

import re
import string

from playwright.sync_api import expect

_UNCOVERED = """(element) => {
  const { left, right, top, bottom } = element.getBoundingClientRect();
  const x = (left + right) / 2;
  return [top + 2, bottom - 2].every((y) => element.contains(document.elementFromPoint(x, y)));
}"""
_KEY_AT = """(name) => {
  const keys = [...document.querySelectorAll("#keys button")];
  const box = keys.find((key) => (key.ariaLabel ?? key.textContent) === name)?.getBoundingClientRect();
  return box && [box.left + box.width / 2, box.top + box.height / 2];
}"""


class Finger:
    """The page must have touch. `taps` counts the touches that are not typing."""

    def __init__(self, page):
        self.page = page
        self.keys = page.locator("#keys")
        self.taps = 0

    def touch(self, target):
        self.taps += 1
        target.tap()

    def tap(self, name, role="button"):
        self.touch(self.page.get_by_role(role, name=name, exact=True).last)

    def press(self, name):
        """One key on the screen, by its label."""
        place = self.page.evaluate(_KEY_AT, name)
        assert place, f"There is no key {name!r} on the screen."
        self.page.touchscreen.tap(*place)

    def type(self, text):
        """Into the field that the keys are shown for. HI and LO are one key each."""
        expect(self.keys).to_be_visible()
        on_keypad = self.page.locator("html").get_attribute("data-keys") == "pad"
        for each in re.findall(r"HI|LO|[\d.]", text) if on_keypad else text:
            plain = on_keypad or each.lower() in f"{string.ascii_lowercase}{string.digits}-'@/,. "
            layer = [] if plain else ["#+= Symbols" if each.isascii() else "áñç Accents"]
            shift = ["Shift"] * (each.isupper() and not on_keypad)
            for name in (*layer, *shift, "Space" if each == " " else each, *layer):
                self.press(name)

    def fill(self, label, text):
        """Touch a field, rub out what it holds, and type."""
        field = self.page.get_by_label(re.compile(f"^{re.escape(label)}")).last
        self.touch(field)
        expect(self.keys).to_be_visible()
        for _ in field.input_value():
            self.press("Backspace")
        self.type(text)
        assert self.sees(field)

    def sign_in(self, code, pin):
        """On the locked screen, whose keypad moves on to the PIN after the card's last digit."""
        expect(self.page.get_by_label("Card")).to_be_focused()
        self.type(code + pin)
        self.tap("Sign in")

    def sees(self, target):
        """Whether it is on the screen from top to bottom, with nothing over it."""
        return target.evaluate(_UNCOVERED)
