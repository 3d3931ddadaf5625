"""The daemon's own messages on the pages, in other languages."""

import pytest
from playwright.sync_api import expect

from edge.backups.backup import back_up
from edge.languages import kiosk_texts, operator_texts
from edge.measuring import measuring
from edge.register import enrolment
from edge.station.changing_settings import change_settings
from edge.station.station import Station
from hw_sim.cohort import Cohort
from tests.edge.service.pages.running import Site
from tests.edge.service.pages.test_every_screen import TOO_WIDE, Walk

SAID = {
    "fr": (
        "n’est pas une sauvegarde",
        "Cette sauvegarde vient d’une autre station, St. Mary (",
        "Personnes absentes de la sauvegarde",
        "Ces données sont celles d’une autre station",
    ),
    "zh-Hant": ("或不是備份", "這份備份來自另一個測量站 St. Mary (", "不在備份中的人", "這些記錄屬於另一個測量站"),
}


@pytest.fixture
def site(browser, tmp_path_factory):
    """One of its own, since a restore takes its people away."""
    site = Site(tmp_path_factory.mktemp("site"))
    yield site
    site.stop()
    site.station.close()


def choose(console, language):
    console.page.add_init_script(f"localStorage.setItem('glucoedge.language', '{language}')")
    return operator_texts(language)["operator"]


@pytest.mark.parametrize("language", SAID)
def test_errors_a_restores_review_and_a_warning_are_translated(console, site, refusals, tmp_path, language):
    refusals.append("422.*/backups/upload")
    damaged, whose, review, warning = SAID[language]
    other = Station(tmp_path / "other")
    enrolment.enrol(other, "m-1", "none")
    change_settings(other, {"name": "St. Mary", "retention_days": 400})
    back_up(other, tmp_path / "other.zip")
    other.close()
    (tmp_path / "damaged.zip").write_bytes(b"PK")
    words, walk = choose(console, language), Walk(console.page, language, TOO_WIDE)
    console.open("backups")

    def restore(name):
        console.view.get_by_label(words["A backup on this computer"]).set_input_files(tmp_path / name)
        console.tap(words["Restore from this file"])
        console.tap(words["Replace the records"])

    restore("damaged.zip")
    expect(console.dialog).to_contain_text(damaged)
    walk.look("error")
    console.tap(words["Cancel"])
    restore("other.zip")
    expect(console.dialog).to_contain_text(whose)
    walk.look("another station")
    console.dialog.get_by_label(words["Only look at its records, and upload nothing"]).check()
    console.dialog.get_by_role("button", name=words["Replace the records"]).click()
    expect(console.view.get_by_role("status").first).to_contain_text(whose)
    expect(console.view.get_by_role("status").first).to_contain_text(review)
    expect(console.page.locator("#warnings")).to_contain_text(warning)
    expect(console.view.get_by_text(whose)).to_be_in_viewport(ratio=1)
    walk.look("review")
    assert walk.faults == {}
    health = console.page.request.get("/api/v1/operator/health", headers={"Accept-Language": language}).json()
    assert health["warnings"]["another_site"].startswith("These records are another station's")


def test_someone_on_medication_is_told_the_true_reason(console, kiosk, site):
    person, code = site.enrol("Ana", "oral", language="fr")
    result = measuring.measure(site.station, person.id, Cohort().person(9).visits(1)[0].round()).result
    assert (result.reason, result.why) == ("medication", "few_pricks")
    kiosk.open()
    kiosk.scan(code)
    expect(kiosk.page.locator("#said")).to_contain_text(kiosk_texts("fr")["reason.few_pricks"])

    words = choose(console, "fr")
    console.open(f"people/{person.uuid}")
    label = words["Needs three days with a finger prick"]
    expect(console.view.get_by_role("table", name=words["Rounds"])).to_contain_text(label)
    expect(console.view).to_contain_text(words["No estimates now. {reason}."].format(reason=label))
    expect(console.view).not_to_contain_text(words["No proven model for medication"])
    console.view.get_by_role("button", name=words["Details"]).click()
    expect(console.dialog).to_contain_text("trois jours")
