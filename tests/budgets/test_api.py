import json

import pytest

from budgets import gum, runs
from labcal.cli import evaluate as command
from tests.budgets.builders import make_draft, make_voltmeter, model_definition, ohms_law
from tests.builders import api_client, faults

EVALUATE = "/api/v1/budgets/evaluate/"


def long_run(seed=1):
    return ohms_law(coverage={"method": "monte_carlo", "trials": 20_000, "seed": seed})


@pytest.fixture
def all_runs_are_long(monkeypatch):
    monkeypatch.setattr("budgets.gum.analysis.LONG_SECONDS", 0)


@pytest.mark.parametrize("role", ["technician", "auditor", "plant"])
def test_any_role_gets_what_the_command_prints(request, role, tmp_path, capsys):
    (file := tmp_path / "budget.json").write_text(json.dumps(ohms_law()))
    command.main([str(file), "--json"])
    response = api_client(request.getfixturevalue(role), scope="read").post(EVALUATE, ohms_law(), format="json")
    assert (response.status_code, response.json()) == (200, json.loads(capsys.readouterr().out))


def test_nobody_evaluates_without_signing_in(client, db):
    assert client.post(EVALUATE, ohms_law(), content_type="application/json").status_code == 401


@pytest.mark.parametrize(
    ("body", "field"),
    [
        (json.dumps(ohms_law(outputs={"R": {"model": "V / J"}})), "outputs.R.model"),
        (json.dumps(ohms_law(coverage={"method": "monte_carlo", "trials": 10**12})), "coverage.trials"),
        ('{"inputs": {"V": {}, "V": {}}}', "inputs.V"),
        ('{"a": NaN}', "a"),
        ("[1]", None),
        ("null", None),
        ("{", None),
    ],
)
def test_a_bad_document_is_refused_at_once_by_its_key(technician, body, field):
    response = api_client(technician).post(EVALUATE, body, content_type="application/json")
    assert (response.status_code, list(faults(response))) == (400, [field])


def test_a_million_trials_are_answered_at_once(technician):
    document = ohms_law(coverage={"method": "monte_carlo", "trials": 10**6})
    assert api_client(technician).post(EVALUATE, document, format="json").json()["outputs"]["R"]["trials"] == 10**6


def test_a_long_run_is_a_job_whose_result_is_the_same(plant, run_jobs, all_runs_are_long):
    client = api_client(plant)
    response = client.post(EVALUATE, long_run(), format="json")
    assert (response.status_code, response.json()["state"]) == (202, "queued")
    assert client.post(EVALUATE, long_run(), format="json").json()["id"] == response.json()["id"]
    assert run_jobs() == 1
    job = client.get(response["Location"]).json()
    assert (job["progress"], job["result"]) == (1, json.loads(json.dumps(gum.evaluate(long_run()))))


def test_one_user_cannot_fill_the_queue(technician, all_runs_are_long):
    client = api_client(technician)
    answers = [client.post(EVALUATE, long_run(seed), format="json") for seed in range(runs.MAX_UNFINISHED + 1)]
    assert [answer.status_code for answer in answers] == [202, 202, 202, 409]


def test_a_long_export_is_ready_when_its_job_is_done(technician, run_jobs, all_runs_are_long):
    client = api_client(technician)
    assert client.post("/api/v1/budgets/pdf/", long_run(), format="json").status_code == 202
    run_jobs()
    assert client.post("/api/v1/budgets/pdf/", long_run(), format="json").content.startswith(b"%PDF")
    assert client.post("/api/v1/budgets/xlsx/", long_run(), format="json").content.startswith(b"PK")


def test_a_templates_whole_life_runs_through_the_api(technician, manager):
    writer, approver = api_client(technician), api_client(manager)

    def post(client, version, step, **body):
        return client.post(f"/api/v1/template-versions/{version['id']}/{step}/", body, format="json")

    body = {"name": "Ours", "quantity": "pressure", "definition": {"method": {"cmc": 0.25}}}
    first = writer.post("/api/v1/templates/", body, format="json").json()
    assert post(writer, first, "approve").status_code == 403
    assert post(approver, first, "approve", digest=first["digest"]).json()["status"] == "approved"
    assert writer.patch(f"/api/v1/template-versions/{first['id']}/", {"note": "x"}, format="json").status_code == 409

    second = post(writer, first, "new-version").json()
    address = f"/api/v1/template-versions/{second['id']}/"
    assert list(faults(writer.patch(address, {"status": "approved"}, format="json"))) == ["status"]
    writer.patch(address, {"definition": {"method": {"cmc": 0.5}}}, format="json")
    assert writer.get(f"{address}compare/?with={first['id']}").json()["differences"] == [
        {"section": "Method", "setting": "CMC: fixed term", "before": "0.25", "after": "0.5"}
    ]
    listed = writer.get("/api/v1/templates/?search=ours").json()["results"]
    assert [(row["approved_number"], row["draft_number"]) for row in listed] == [(1, 2)]

    imported = writer.post(
        "/api/v1/templates/import/?name=Theirs", writer.get(f"{address}export/").json(), format="json"
    )
    assert imported.json()["version"]["definition"] == {"method": {"cmc": 0.5}}
    assert post(writer, first, "clone", name="Copy").json()["definition"] == first["definition"]
    assert post(approver, first, "retire", reason="Superseded").json()["status"] == "retired"


def test_a_model_templates_budget_comes_with_its_standards_filled_in(technician):
    version = make_draft(technician, definition=model_definition(standards={"V": make_voltmeter(technician).pk}))
    document = api_client(technician).get(f"/api/v1/template-versions/{version.pk}/budget/").json()
    sizes = [part["u"] for part in gum.evaluate(document)["outputs"]["R"]["components"]]
    assert pytest.approx(0.003 / 3**0.5) in sizes


def test_an_integration_account_sees_no_templates(plant):
    assert api_client(plant).get("/api/v1/templates/").status_code == 403
