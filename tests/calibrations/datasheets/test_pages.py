"""The editor, the import page and the API."""

import json

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse
from lxml import html

from calibrations.datasheets import exchange, selectors, services
from calibrations.models import DataSheet
from instruments.models import System
from labcal.auditing.checks import audit
from tests.auditing.builders import behind_the_back
from tests.builders import api_client, signed_in
from tests.calibrations.datasheets.builders import gauge, make_sheet, register, shipped

pytestmark = pytest.mark.django_db


def url(name, *arguments):
    return reverse(f"calibrations:data-sheet{name}", args=arguments)


def send(client, address, **changes):
    """The page's form as a browser would send it, with those fields changed."""
    (form,) = html.fromstring(client.get(address).content).xpath("//main//form")
    return client.post(address, dict(form.form_values()) | changes)


def stored(version):
    version.refresh_from_db()
    return version.definition


@pytest.mark.parametrize("language", ["en", "es"])
def test_saving_every_part_unchanged_changes_nothing(technician, settings, language):
    client = signed_in(technician)
    client.cookies[settings.LANGUAGE_COOKIE_NAME] = language
    own = make_sheet(gauge(test={"points": ["0.5", 10], "sensor_left_out": False, "step_response": True}))
    for version in (own, *(shipped(key).versions.get() for key in ("switch", "caliper", "temperature-transmitter"))):
        draft = services.new_version(version=version, by=None)
        before = draft.definition
        lists = [name for name in ("functions", "switches") if name in draft.definition]
        addresses = [url("-part", draft.pk, name, 0) for name in lists] + [url("-part", draft.pk, "checklist", 1)]
        assert {send(client, each).status_code for each in (*addresses, url("-item", draft.pk))} == {302}
        assert stored(draft) == before


def test_a_manager_makes_a_model_of_a_class_and_approves_it(manager):
    client = signed_in(manager)
    send(client, url("-new") + f"?from={shipped('pressure-gauge').pk}", name="Alder G1", make="Alder", model="G1")
    draft = DataSheet.objects.get(name="Alder G1").versions.get()
    fixed = {f"ask_{name}": "" for name in draft.definition["functions"][0]["ask"]}
    scale = {"unit": "bar", "range_high": "16", "resolution": "0,5", "mpe_percent_span": "1.6"}
    send(client, url("-part", draft.pk, "functions", 0), **fixed, **scale, plan="custom", points="0; 12,5 100")
    send(client, url("-add", draft.pk, "checklist"), label="Fill", type="number", unit="%", low="70", decisive="on")
    for pressed in ({"remove": "0"}, {"up": "4"}):
        stored(draft)
        client.post(url("-rearrange", draft.pk, "checklist"), pressed | {"digest": draft.digest})
    send(client, url("-approve", draft.pk))

    definition = stored(draft)
    assert [each["id"] for each in definition["checklist"]] == ["case", "connection", "pointer", "fill", "leaks"]
    assert definition["checklist"][3] == {
        "id": "fill",
        "label": "Fill",
        "type": "number",
        "unit": "%",
        "low": "70",
        "decisive": True,
    }
    assert definition["functions"][0]["test"]["points_percent"] == ["0", "12.5", "100"]
    assert str(register(draft.sheet).resolution) == "0.5"


def test_a_fault_stands_at_its_field_and_what_was_typed_is_kept(technician):
    draft, client = make_sheet(approved=False), signed_in(technician)
    before = draft.definition
    answer = send(client, url("-part", draft.pk, "functions", 0), points="5; 11", name="<b>Main</b>")
    assert answer.context["form"].errors == {"points": ["11 bar is outside the system's range."]}
    assert 'value="&lt;b&gt;Main&lt;/b&gt;"' in answer.text
    assert "Someone has changed" in send(client, url("-add", draft.pk, "checklist"), label="A", digest="old").text
    assert client.get(url("-part", draft.pk, "functions", 1)).status_code == 404
    assert stored(draft) == before


def test_a_fault_in_another_part_names_that_part(technician):
    draft = make_sheet(gauge(test={}) | {"switches": [{"name": "High", "nominal": 8}]}, approved=False)
    answer = send(signed_in(technician), url("-part", draft.pk, "functions", 0), range_high="6")
    assert answer.context["form"].non_field_errors() == [
        "High, Set point — The set point is outside the system's range."
    ]


def test_a_second_function_gives_the_first_a_name(technician):
    draft, scale = make_sheet(approved=False), {"unit": "V", "range_low": "0", "range_high": "1", "resolution": "0.1"}
    send(signed_in(technician), url("-add", draft.pk, "functions"), name="Volts", points="50", **scale)
    assert [each["name"] for each in stored(draft)["functions"]] == ["Function 1", "Volts"]


def test_a_file_goes_out_and_comes_in_and_a_bad_one_says_where(technician):
    client, version = signed_in(technician), make_sheet()

    def imported(content):
        return client.post(url("-import"), {"file": SimpleUploadedFile("a.json", content), "name": "Copy"})

    bad = exchange.exported(version) | {"definition": gauge(test={"cycles": 9})}
    assert "definition.functions[0].test.cycles: A routine test" in imported(json.dumps(bad).encode()).text
    assert "not valid JSON" in imported(b"{").text
    assert "not a labcal-datasheet/1" in imported(b"[]").text
    imported(client.get(url("-export", version.pk)).content)
    assert DataSheet.objects.get(name="Copy").versions.get().definition == version.definition


def test_the_api_registers_from_a_sheet_and_like_another(technician, customer):
    client, sheet = api_client(technician), shipped("switch")
    asked = client.get(f"/api/v1/data-sheets/{sheet.pk}/questions/").json()["questions"]
    assert [each["key"] for each in asked if each["required"] and each["suggested"] is None] == [
        "unit",
        "range_high",
        "switches[0].nominal",
    ]
    body = {"customer": customer.pk, "data_sheet": sheet.pk, "tag": "PS-1", "unit": "bar", "range_high": 10}
    (error,) = client.post("/api/v1/systems/", body, format="json").json()["errors"]
    assert error["field"] == "switches[0].nominal"
    first = client.post("/api/v1/systems/", body | {"switches": [{"nominal": 6}]}, format="json").json()
    twin = client.post("/api/v1/systems/", {"like": first["id"], "tag": "PS-2"}, format="json").json()
    system = System.objects.get(pk=twin["id"])
    assert (str(system), system.switches.get().nominal, selectors.sheet_of(system)) == (
        "PS-2 · Process switch",
        6,
        sheet,
    )
    assert client.get(f"/api/v1/systems/{system.pk}/data-sheet/").json() == {"data_sheet": sheet.pk}


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE calibrations_datasheet SET name = 'Other' WHERE shipped = 'caliper'",
        "UPDATE calibrations_datasheetversion SET definition = '{}' WHERE number = 2",
        "UPDATE calibrations_itemsheet SET sheet_id = NULL",
    ],
)
def test_an_audit_notices_a_change_behind_its_back(manager, statement):
    services.new_version(version=make_sheet(by=manager), by=manager)
    register("caliper", manager)
    assert audit().first_break is None
    behind_the_back(statement)
    assert "data sheet" in audit().first_break.lower()
