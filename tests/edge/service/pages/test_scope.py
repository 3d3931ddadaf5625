"""The scope in Chromium: by itself on a bench, and on a station, where a visit comes first."""

import json
import os
import re
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import expect

from edge import read_recording
from edge.store import samples
from tests.daemons import eventually
from tests.edge.service.pages.accessibility import violations


@contextmanager
def bench(browser, device):
    command = [sys.executable, "-m", "edge", "scope", "--device", device, "--port", "0", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            url, mishaps = json.loads(process.stdout.readline())["url"], []
            with browser.new_context(base_url=url, viewport={"width": 1000, "height": 1150}) as context:
                context.on("weberror", lambda event: mishaps.append(event.error.message))
                page = context.new_page()
                page.goto("/")
                yield page
            assert mishaps == []
        finally:
            process.terminate()
            assert process.wait(30) == 0


def look(page, name):
    if folder := os.environ.get("GLUCOEDGE_SCREENS"):
        page.screenshot(path=Path(folder) / f"scope {name}.png", full_page=True)


def level(page, light):
    return page.get_by_role("row", name=re.compile(f"^{light}")).get_by_role("cell").nth(1)


def picture(page):
    return page.locator("canvas").first.evaluate("canvas => canvas.toDataURL()")


def test_on_a_bench(browser, cli, simulated_board, tmp_path):
    board = simulated_board("evm", faults="- {kind: mains_flicker, size: 3}")
    with bench(browser, f"{board.url}?max_led_ma=15") as page:
        expect(level(page, "Infrared")).to_have_text(re.compile(r"^4[789]\.?\d* nA"))  # 25 nA for each of 1.95 mA
        page.get_by_label("Infrared, to 15 mA").fill("16")
        page.get_by_role("button", name="Set", exact=True).click()
        expect(page.get_by_text("over the probe's limit of 15 mA")).to_be_visible()
        page.get_by_label("Infrared, to").fill("12.5")
        page.get_by_label("Red, to 15 mA", exact=True).fill("6,25")
        page.get_by_label("Gain").select_option("500 kΩ")
        page.get_by_role("button", name="Set", exact=True).click()
        eventually(lambda: board.leds_ma == (12.5, 6.25))
        expect(level(page, "Infrared")).to_have_text(re.compile(r"^3[01]\d nA"))
        page.get_by_text("Registers, as last read back").click()
        expect(page.get_by_role("row", name="LEDCNTRL")).to_contain_text("0x014020LED1 12.50 mA, LED2 6.25 mA")
        expect(page.get_by_text("does not time its reads")).to_be_visible()
        page.wait_for_timeout(3000)
        look(page, "bench")
        assert violations(page) == []

        page.get_by_role("button", name="Pause").click()
        paused = picture(page)
        page.wait_for_timeout(600)
        assert picture(page) == paused
        page.get_by_role("button", name="Zoom in").click()
        assert picture(page) != paused
        page.get_by_role("button", name="Show codes").click()
        expect(level(page, "Infrared")).to_have_text(re.compile(r"^5[345]\d{4} codes"))

        for button in ("Save a recording", "Save a bus trace"):
            with page.expect_download(timeout=90_000) as download:
                page.get_by_role("button", name=button).click()
            download.value.save_as(tmp_path / download.value.suggested_filename)
        page.close()
        eventually(lambda: board.leds_ma == (0, 0))
    assert read_recording(tmp_path / "scope.csv").sensor["rf_ohm"] == 500_000
    replay = ("--device", f"replay://{tmp_path}/scope.trace", "--seconds", 10, "--keep-gaps", "--json")
    assert cli("capture", *replay, "--out", tmp_path / "again.csv").records[0]["sensor"]["infrared_ma"] == 12.5


@pytest.mark.parametrize("board", ["spi", "bridge", "openview", "text&variant=single"])
def test_every_link_is_shown_with_what_it_cannot_do(browser, board):
    with bench(browser, f"sim://?board={board}") as page:
        expect(level(page, "Infrared")).to_be_visible()
        look(page, board.partition("&")[0])
        programmed = board in ("spi", "bridge")
        expect(page.get_by_text("sketch sets the LEDs")).to_have_count(int(not programmed))
        expect(page.get_by_text("Read latency")).to_have_count(int(programmed))
        expect(page.get_by_label("Gain")).to_have_count(int(programmed))


def test_on_a_station_a_visit_comes_first_and_a_silent_page_leaves_it_dark(console, kiosk, context, site):
    sensor, (person, code) = site.demo.open_sensor(), site.enrol("Sam", "oral")
    console.open("scope")
    console.page.get_by_label("Infrared, to").fill("3.13")
    console.tap("Set")
    eventually(lambda: sensor.leds_ma[0] == 3.125)
    kiosk.open()
    kiosk.scan(code)
    expect(console.view).to_contain_text("visit comes first")
    eventually(lambda: sensor.leds_ma == (0, 0))
    assert context.request.post("/api/v1/operator/scope/recording").status == 409
    kiosk.confirm()
    assert kiosk.finish() == "withheld"
    with site.station.database.reading() as connection:
        stored = samples.get(connection, site.rounds(person.id)[0].round.number)
    assert [("fixed_gain" in each.sensor, each.sensor["infrared_ma"] > 4) for each in stored] == [(False, True)] * 2
    kiosk.tap("Done")
    eventually(lambda: sensor.leds_ma[0] == 3.125)
    console.page.route("**/operator/scope?*", lambda _: None)
    eventually(lambda: console.page.wait_for_timeout(50) or sensor.leds_ma == (0, 0))
