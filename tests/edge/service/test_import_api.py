from edge.service.routes import imports
from tests.daemons import sign_in

PATH = "/api/v1/operator/imports"
LOG = "ID,Date,Glucose,Note\n" + "".join(f"p{n},03/04/2020,104,{'x' * 200}\n" for n in range(100))


def test_a_signed_in_operator_previews_and_stores_a_file_up_to_its_own_limit(api, site, monkeypatch):
    assert api.post(PATH, content="ID\na").status_code == 401
    sign_in(api)
    assert list(api.post(PATH, content=LOG).json()["questions"]) == ["date_order", "medication"]
    assert api.post(PATH, content=LOG, params={"store": True}).json()["error"]["code"] == "date_order_needed"
    choices = {"date_order": "dmy", "medication": "oral", "store": True}
    assert [api.post(PATH, content=LOG, params=choices).json()["readings"]["new"] for _ in range(2)] == [100, 0]
    assert api.post(PATH, content=b"%PDF-1.7").json()["error"]["message"].startswith("The file is a PDF")
    assert list((site.data / "scratch").iterdir()) == []
    monkeypatch.setattr(imports, "LARGEST_BYTES", 10)
    assert api.post(PATH, content="ID\n" + "a" * 10).status_code == 413
