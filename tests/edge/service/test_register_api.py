from edge.exports.upload import send_waiting
from edge.measuring.pricks import correct_reading
from edge.register import register
from edge.settings import Upload
from tests.daemons import begin, finish, sign_in
from tests.fhir_server import FhirServer

OPERATOR = "/api/v1/operator"


def person_path(api):
    sign_in(api)
    return f"{OPERATOR}/people/{api.get(f'{OPERATOR}/people').json()[0]['uuid']}"


def test_a_low_reaches_the_kiosk_the_banner_and_the_metrics_with_no_name(api, site):
    saved = api.post(f"{person_path(api)}/readings", json={"value": 38, "unit": "mg/dL"})
    assert (saved.status_code, saved.json()["alert"]) == (201, "very_low")
    public = api.get("/api/v1/station").text + api.get("/metrics").text
    assert ('"alerts":1' in public, 'alerts_open{kind="very_low"} 1.0' in public, "Ana" in public) == (
        True,
        True,
        False,
    )

    shown = finish(api, path := begin(api, site.code))
    assert (shown["see_nurse"], shown["todays_prick"]["glucose"], shown["result"]["glucose"]) == (True, 38, None)
    assert 40 < shown["result"]["pulse_bpm"] < 120
    assert api.get(f"{path}/trend").json()["readings"][-1]["glucose"] == 38

    alert = api.get(f"{OPERATOR}/alerts").json()[0]
    assert api.post(f"{OPERATOR}/alerts/{alert['id']}/close", json={"action": ""}).status_code == 422
    api.post(f"{OPERATOR}/alerts/{alert['id']}/close", json={"action": "Gave juice"}).raise_for_status()
    assert api.get("/api/v1/station").json()["alerts"] == 0


def test_a_visit_that_the_nurse_began_is_taken_once(api):
    assert api.post("/api/v1/visits/called").status_code == 404
    assert "token" not in api.post(f"{person_path(api)}/visit").raise_for_status().json()
    assert api.get("/api/v1/station").json()["called"]
    first, second = (api.post("/api/v1/visits/called") for _ in range(2))
    assert (first.json()["name"], second.status_code) == ("Ana Secret", 404)


def test_a_reading_with_no_round_is_uploaded_and_corrected_in_place(site):
    with FhirServer() as server:
        site.settings = site.settings.model_copy(update={"upload": Upload(url=server.url)})
        send_waiting(site)
        before = len(server.of_type("Observation"))
        reading = register.add_reading(site, "ana", 211, "nurse")
        send_waiting(site)
        correct_reading(site, reading.uuid, 121, "nurse")
        send_waiting(site)
        (sent,) = server.of_type("Observation")[before:]
    assert (sent["status"], sent["valueQuantity"]["value"], "interpretation" in sent) == ("corrected", 121, False)
