from playwright.sync_api import expect

from edge.backups import backup_erasing
from edge.register import enrolment, register
from tests.edge.service.pages.accessibility import violations

LOG = b"ID,Name,Date,Glucose,Phone\nimp-1,<b>Zed</b>,03/04/2020,104,555\nimp-1,,31/02/2020,110,555\n"


def test_from_people_to_an_imported_reading(console, site):
    page = console.page
    console.open("more")
    page.get_by_role("link", name="Import").tap()
    page.get_by_label("File").set_input_files({"name": "log.csv", "mimeType": "text/csv", "buffer": LOG})
    expect(page.get_by_role("row", name="Phone")).to_contain_text("Ignored")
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
