import html
import io
import json
import math
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils.html import strip_tags
from openpyxl import load_workbook

from budgets import gum, selectors
from budgets.editor.budget import budget_draft, read_budget
from budgets.editor.method import definition_draft, read_comparison
from budgets.editor.reading import Reading, Row
from budgets.editor.trial import trial_draft
from budgets.examples import EXAMPLES, example
from budgets.models import TemplateVersion
from budgets.shipped import DEFAULT_METHOD
from tests.budgets.builders import make_draft, make_voltmeter, model_definition, ohms_law, send
from tests.builders import signed_in
from tests.cases import paths
from tests.instruments.builders import add_certificate, days_ago

CASES = [path for path in paths("budgets") if "refuse" not in path.stem]
LONG = {"method": "monte_carlo", "trials": 50_000, "seed": 3}


@pytest.fixture
def client(technician):
    return signed_in(technician)


def preview(client, draft, mode="budget"):
    answer = send(client, f"/calculator/{mode}/preview/", draft).json()
    return answer | {"text": " ".join(html.unescape(strip_tags((answer["html"] or "").replace("<", " <"))).split())}


def comparison(**fields):
    return definition_draft({"method": DEFAULT_METHOD}, ".") | trial_draft("pressure", ".") | fields


@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize("case", CASES, ids=lambda path: path.stem)
def test_the_form_holds_every_worked_case_without_changing_its_result(case, mark):
    document = json.loads(case.read_text(encoding="utf-8"))["document"]
    if document.get("coverage", {}).get("method") == "monte_carlo":
        document["coverage"]["trials"] = 2000
    reading = Reading(mark)
    typed = read_budget(Row(reading, budget_draft(document, mark)))
    assert reading.problems == []
    assert gum.evaluate(typed.document) == gum.evaluate(document)


@pytest.mark.parametrize("mark", ".,")
def test_the_form_holds_every_option_of_a_method(mark):
    method = {
        "coverage": {"method": "fixed", "k": 2.5, "p": 0.9545},
        "rounding": {"digits": 1, "mode": "up"},
        "reads": "indication",
        "type_a": "t-factor",
        "combine": "rss",
        "pooled": {"s": 1.234, "dof": 30, "unit": "Pa"},
        "corrections": False,
        "drift_with_uncertainty": True,
        "decision": {"rule": "guard-band", "r": 0.83},
        "cmc": {"absolute": 0.1, "unit": "mbar", "percent_reading": 0.01, "percent_span": 2e-5, "digits": 1},
        "components": [
            {"name": "a", "kind": "expanded", "value": 1.5e-7, "k": 2, "dof": 8},
            {"name": "b", "kind": "arcsine", "value": "0.5 * reading", "unit": "kPa"},
        ],
    }
    assert read_comparison(Row(Reading(mark), definition_draft({"method": method}, mark))) == {"method": method}


@pytest.mark.parametrize("key", EXAMPLES)
def test_each_example_opens_and_gives_a_result(client, key):
    draft = client.get(f"/calculator/?example={key}").context["draft"]
    answer = preview(client, draft)
    assert answer["faults"] == []
    for figure in gum.evaluate(example(key))["outputs"].values():
        assert figure["statement"] in answer["text"]


def test_the_preview_has_the_table_the_charts_and_the_reason_for_k(client):
    answer = preview(client, budget_draft(ohms_law(), "."))
    # u(V) = 0.01/√3 and c = 20 Ω/V; u(I) = 0.05 and c = −2 Ω/mA.
    assert "V = 5 V observations 0.00577 V normal 20.00 0.115 2 57.1 %" in answer["text"]
    assert "I = 50 mA Ammeter 0.0500 mA normal -2.000 0.100 ∞ 42.9 %" in answer["text"]
    assert "Rule 1" in answer["text"]
    assert 'width="57.14%"' in answer["html"]
    assert "<polyline" in answer["html"]
    assert answer["notes"]["inputs.0"] == "5 V · u = 0.00577 V · n = 3 · s = 0.0100 V"


@pytest.mark.parametrize(("value", "u"), [(0, 0), (5, 0), (0, 1), (1e-15, 1e-18), (1e15, 1e3), (1e15, 1e-15)])
@pytest.mark.parametrize("coverage", [{}, {"method": "exact"}, {"method": "monte_carlo", "trials": 5000}])
def test_zeros_and_extreme_sizes_are_shown_and_exported(client, value, u, coverage):
    inputs = {"x": {"value": value, "components": [{"kind": "standard", "u": u}]}}
    document = ohms_law(outputs={"y": {"model": "x"}}, inputs=inputs, coverage=coverage)
    draft = budget_draft(document, ".")
    assert gum.evaluate(document)["outputs"]["y"]["statement"] in preview(client, draft)["text"]
    assert send(client, "/calculator/budget/export/pdf/", draft).content.startswith(b"%PDF")
    assert send(client, "/calculator/budget/export/xlsx/", draft).content.startswith(b"PK")


def test_a_formula_names_the_inputs_that_are_wanted(client):
    assert preview(client, {"outputs": [{"name": "y", "model": "pi * sqrt(a) / θ + a"}]})["names"] == ["a", "θ"]
    assert preview(client, {"outputs": [{"name": "y", "model": "\u03bc"}], "inputs": [{"name": "\xb5"}]})["names"] == [
        "\xb5"
    ]
    unfinished = preview(client, {"outputs": [{"name": "y", "model": "a *"}]})
    assert unfinished["names"] is None
    assert unfinished["faults"][0]["path"] == "outputs.0.model"


@pytest.mark.parametrize(
    ("path", "text", "at"),
    [
        ("inputs.1.components.0.u", "-1", None),
        ("inputs.1.components.0.u", "NaN", None),
        ("inputs.1.components.0.dof", "0", None),
        ("inputs.1.components.0.unit", "kPa", None),
        ("inputs.0.unit", "volts per fortnite", None),
        ("inputs.0.observations", "5.0", None),
        ("inputs.1.name", "V", None),
        ("inputs.1.value", "0", "outputs.0.model"),
        ("outputs.0.model", "V + I", None),
        ("outputs.0.model", "0,5 * V / I", None),
        ("outputs.0.unit", "kPa", None),
        ("p", "0.95", None),
    ],
)
def test_a_refusal_comes_back_at_its_field(client, path, text, at):
    draft = row = budget_draft(ohms_law(), ".")
    *steps, name = path.split(".")
    for step in steps:
        row = row[int(step) if step.isdecimal() else step]
    row[name] = text
    answer = preview(client, draft)
    assert [fault["path"] for fault in answer["faults"]] == [at or path]
    assert answer["html"] is None


def test_an_empty_field_is_only_something_to_fill_in(client):
    draft = budget_draft(ohms_law(), ".")
    draft["inputs"][1]["components"][0]["u"] = ""
    (fault,) = preview(client, draft)["faults"]
    assert (fault["missing"], fault["place"]) == (True, "I › Ammeter › u")


@pytest.mark.parametrize(
    "draft", [[], {"outputs": 3}, {"outputs": [3], "inputs": [[], {"name": 4, "components": [0]}]}]
)
@pytest.mark.parametrize("mode", ["budget", "model", "comparison"])
def test_a_draft_of_the_wrong_shape_gets_faults(client, draft, mode):
    assert preview(client, draft, mode)["faults"]


def test_a_tied_input_takes_its_correction_and_components_from_the_registry(client, technician):
    voltmeter = make_voltmeter(technician, certified=False, corrections=True)
    add_certificate(technician, voltmeter, [(0, "0.004", "0.002"), (10, "0.004", "0.002")], date=days_ago(300))
    add_certificate(technician, voltmeter, [(0, "0.01", "0.002"), (10, "0.01", "0.002")])
    draft = budget_draft(ohms_law(), ".", {"V": voltmeter.pk})
    document = send(client, "/calculator/budget/export/json/", draft).json()
    result = gum.evaluate(document)
    assert result["outputs"]["R"]["value"] == pytest.approx(5.01 / 0.05)
    brought = [part["u"] for part in result["outputs"]["R"]["components"] if part["input"] == "V"][1:]
    assert sorted(brought) == pytest.approx([0.001 / math.sqrt(12), 0.002 / 2, 0.006 / math.sqrt(3)])


def test_a_reading_that_the_standard_does_not_reach_is_refused_at_the_standard(client, technician):
    voltmeter = make_voltmeter(technician, range_high=Decimal(2))
    answer = preview(client, budget_draft(ohms_law(), ".", {"V": voltmeter.pk}))
    assert [fault["path"] for fault in answer["faults"]] == ["inputs.0.standard"]


def test_an_overdue_standard_is_a_warning(client, technician):
    voltmeter = make_voltmeter(technician, certified=False)
    add_certificate(technician, voltmeter, date=days_ago(900), due_date=days_ago(500))
    assert "cannot be used" in preview(client, budget_draft(ohms_law(), ".", {"V": voltmeter.pk}))["text"]


def test_a_comparison_is_tried_with_its_own_components_and_cmc(client):
    own = [{"name": "Our head term", "kind": "standard", "value": "0.001 * reading"}]
    assert "Our head term 0.500 kPa normal 1 0.500" in preview(client, comparison(own=own), "comparison")["text"]
    assert "E = (2.3 ± 4.0) kPa" in preview(client, comparison(cmc_absolute="4"), "comparison")["text"]


@pytest.mark.parametrize("method", ["student", "exact", "monte_carlo", "fixed"])
def test_a_comparison_is_tried_with_each_coverage_method(client, method):
    assert "E = " in preview(client, comparison(coverage=method, k="2"), "comparison")["text"]


def test_a_component_that_cannot_be_tried_is_refused_at_its_field(client):
    own = [{"name": "Leak", "value": "1", "unit": "mA"}]
    assert preview(client, comparison(own=own), "comparison")["faults"][0]["path"] == "own.0.unit"


def test_saving_makes_a_draft_and_names_what_is_wrong(client):
    url = "/templates/new/model/"
    draft = definition_draft(model_definition(), ".")
    assert [fault["path"] for fault in send(client, url, draft).json()["faults"]] == ["name"]
    assert send(client, url, draft | {"name": "pressure"}).json()["faults"][0]["path"] == "name"
    location = send(client, url, draft | {"name": "Resistors", "quantity": "electrical"}).json()["location"]
    assert "R = (100.00 ± 0.38) Ω" in client.get(location).text
    assert TemplateVersion.objects.get(template__name="Resistors").model["observed"] == ["V"]


def test_a_second_editor_does_not_overwrite_the_first(client, technician):
    version = make_draft(technician)
    url = f"/templates/versions/{version.pk}/edit/"
    draft = client.get(url).context["draft"]
    assert "location" in send(client, url, draft | {"type_a": "t-factor"}).json()
    assert "since you opened it" in send(client, url, draft).json()["faults"][0]["message"]


def test_a_long_run_waits_to_be_started_and_then_shows_its_result(client, run_jobs, monkeypatch):
    monkeypatch.setattr(gum, "is_long", lambda document: document["coverage"]["method"] == "monte_carlo")
    draft = budget_draft(ohms_law(coverage=LONG), ".")
    assert "first-order result" in preview(client, draft)["text"]
    assert "Run the budget first" in send(client, "/calculator/budget/export/pdf/", draft).text
    send(client, "/calculator/budget/run/", draft)
    progress = preview(client, draft)["running"]
    assert client.get(progress).json() == {"finished": False, "progress": 0}
    assert run_jobs() == 1
    assert "by 50000 Monte Carlo trials" in preview(client, draft)["text"]
    assert "Run it" in preview(client, draft | {"seed": "4"})["text"]


def test_the_workbook_keeps_numbers_as_numbers_and_text_as_text(client):
    draft = budget_draft(ohms_law(title="=1+1"), ".")
    draft["inputs"][1]["components"][0]["name"] = "=SUM(A1:A9)"
    book = load_workbook(io.BytesIO(send(client, "/calculator/budget/export/xlsx/", draft).content))
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    assert ("I", "=SUM(A1:A9)", 50, 0.05, "mA", "normal") in [row[:6] for row in book["Budget"].values]
    assert list(book["Observations"].values) == [("V",), (4.99,), (5,), (5.01,)]


def test_users_text_stays_text_in_the_preview(client):
    draft = budget_draft(ohms_law(), ".")
    draft["inputs"][1]["components"][0]["name"] = "<img src=x>"
    assert "<img" not in preview(client, draft)["html"]


def test_a_budget_file_opens_in_the_form(client):
    def opened(content):
        return client.post("/calculator/open/", {"file": SimpleUploadedFile("b.json", content)}).json()

    assert opened(json.dumps(ohms_law()).encode("utf-16"))["draft"]["inputs"][0]["observations"] == "4.99; 5; 5.01"
    assert "line 1" in opened(b"{oops")["faults"][0]["message"]


def test_an_auditor_calculates_and_reads_but_edits_nothing(auditor):
    client, version = signed_in(auditor), selectors.default_version("pressure")
    assert preview(client, budget_draft(ohms_law(), "."))["html"]
    assert "New version" not in client.get(version.get_absolute_url()).text
    assert client.get("/templates/new/model/").status_code == 403
    assert send(client, "/templates/new/comparison/", comparison(name="Mine")).status_code == 403
    assert client.post(f"/templates/versions/{version.pk}/next/").status_code == 403


def test_in_spanish_figures_have_commas_and_the_charts_still_have_points(client):
    client.cookies["django_language"] = "es"
    draft = client.get("/calculator/").context["draft"]
    assert draft["inputs"][0]["observations"].startswith("4,7012; 4,7031")
    answer = preview(client, budget_draft(ohms_law(), ","))
    assert "R = (100,00 ± 0,38) Ω" in answer["text"]
    assert 'width="57.14%"' in answer["html"]


def test_a_template_opened_in_the_calculator_keeps_its_choice_of_corrections(client, technician):
    voltmeter = make_voltmeter(technician, certified=False, corrections=False)
    add_certificate(technician, voltmeter, [(0, "0.002", "0.001"), (10, "0.002", "0.001")])
    definition = model_definition(standards={"V": voltmeter.pk}) | {"method": {"corrections": True}}
    draft = client.get(f"/calculator/?version={make_draft(technician, definition=definition).pk}").context["draft"]
    assert "R = (100.04 ±" in preview(client, draft)["text"]
