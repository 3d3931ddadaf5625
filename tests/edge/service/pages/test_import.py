import os
from pathlib import Path

from playwright.sync_api import expect

from edge.backups import backup_erasing, drives
from edge.languages import LANGUAGES, kiosk_texts, operator_texts
from edge.register import enrolment, register
from tests.edge.service.pages.accessibility import violations
from tests.edge.service.pages.running import OPERATOR, PASSWORD
from tests.edge.service.pages.users import Console

LOG = b"ID,Name,Date,Glucose,Phone\nimp-1,<b>Zed</b>,03/04/2020,104,555\nimp-1,,31/02/2020,110,555\n"


def test_from_people_to_an_imported_reading(console, site):
    page = console.page
    console.open("more")
    page.get_by_role("link", name="Import").tap()
    page.get_by_label("File").set_input_files({"name": "log.csv", "mimeType": "text/csv", "buffer": LOG})
    expect(page.get_by_label("Phone")).to_have_value("ignored")
    page.get_by_label("3 April").tap()
    page.get_by_label("Insulin").tap()
    expect(page.get_by_role("table", name="The first readings")).to_contain_text("2020-04-03")
    expect(page.get_by_role("button", name="Import")).to_have_count(0)
    assert violations(page) == []
    page.get_by_label("Leave out the rows").tap()
    console.tap("Import")
    expect(console.view).to_contain_text("Imported.")
    try:
        assert enrolment.find(site.station, "imp-1").medication == "insulin"
        assert [each.glucose_mgdl for each in register.readings_of(site.station, "imp-1")] == [104]
    finally:
        backup_erasing.erase(site.station, "imp-1")


def picture(page, name):
    if folder := os.environ.get("GLUCOEDGE_SCREENS"):
        page.screenshot(path=Path(folder, f"import-{name}.png"), full_page=True)


def test_a_file_on_a_stick_is_mapped_filtered_imported_and_undone(console, site, tmp_path, monkeypatch):
    rows = ["imp-2,2020-03-04,Sugar,104,Hill", "imp-2,2020-03-04,Body weight,48,Hill", "imp-3,2020-03-05,Sugar,140,"]
    (tmp_path / "lab.csv").write_text("\n".join(["Kadi,Date,Kipimo,Result (mg/dL),Village", *rows]))
    monkeypatch.setattr(drives, "drives", lambda _: [tmp_path])
    page = console.page
    console.open("import")
    page.get_by_label("lab.csv").tap()
    expect(page.get_by_label("Kadi")).to_have_value("")
    expect(page.get_by_role("row", name="Kipimo")).to_contain_text("Sugar · Body weight")
    picture(page, "asked")
    assert violations(page) == []
    page.get_by_label("Kadi").select_option("id")
    expect(page.get_by_label("Kadi")).not_to_contain_text("Say what")
    page.get_by_role("row", name="Kipimo").get_by_role("button").tap()
    console.dialog.get_by_label("Sugar").tap()
    picture(page, "filter")
    console.dialog.get_by_role("button", name="Apply").tap()
    page.get_by_label("Insulin").tap()
    expect(page.get_by_role("table", name="The first readings").locator("tbody tr")).to_have_count(2)
    expect(page.get_by_role("button", name="Import", exact=True)).to_be_visible()
    picture(page, "ready")
    console.tap("Import")
    expect(console.view).to_contain_text("Imported.")
    try:
        assert [each.glucose_mgdl for each in register.readings_of(site.station, "imp-2")] == [104]
        register.correct_loose(site.station, register.readings_of(site.station, "imp-3")[0].uuid, 141, "nurse")
        page.get_by_role("table", name="Earlier imports").get_by_role("button").first.tap()
        expect(console.dialog.get_by_role("table")).to_contain_text("imp-3")
        picture(page, "undo")
        console.dialog.get_by_role("button", name="Undo this import").tap()
        expect(console.news).to_contain_text("The import is undone.")
        assert [each.id for each in enrolment.search(site.station, "imp-")] == ["imp-3"]
    finally:
        for each in enrolment.search(site.station, "imp-"):
            backup_erasing.erase(site.station, each.id)


def test_the_stations_own_screen_offers_the_stick_alone_in_every_language(context, tmp_path, monkeypatch):
    (tmp_path / "meter.csv").write_text("Wann,Messwert,Test\n2020-03-04 07:10,104,Fasting plasma glucose (venous)\n")
    monkeypatch.setattr(drives, "drives", lambda _: [tmp_path])
    assert context.request.post(
        "/api/v1/operator/session", data={"name": OPERATOR, "password": PASSWORD, "kiosk": True}
    ).ok
    page = (console := Console(context.new_page())).page
    for language in LANGUAGES[::-1]:
        console.open("more")
        console.tap(kiosk_texts(language)["language.name"])
        expect(page.locator("html")).to_have_attribute("lang", language)
        console.open("import")
        page.get_by_label("meter.csv").tap()
        words = operator_texts(language)["operator"]
        expect(page.get_by_label("Wann")).to_contain_text(words.get("Say what this is", "Say what this is"))
        expect(page.locator("[type=file]")).to_have_count(0)
        picture(page, language)
        assert page.evaluate("[...document.querySelectorAll('.scroller')].every((e) => e.scrollWidth <= e.clientWidth)")
