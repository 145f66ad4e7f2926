import json

from django.core.files.uploadedfile import SimpleUploadedFile

from budgets import selectors, services
from budgets.models import TemplateVersion
from tests.budgets.builders import make_draft, make_voltmeter, model_definition, ohms_law
from tests.builders import signed_in


def upload(client, document, name=""):
    content = document if isinstance(document, bytes) else json.dumps(document).encode()
    return client.post("/templates/import/", {"file": SimpleUploadedFile("t.json", content), "name": name}, follow=True)


def test_the_list_says_where_each_template_stands(manager):
    services.new_version(version=selectors.default_version("pressure"), by=manager)
    services.retire(version=make_draft(manager, "Abandoned"), by=manager)
    client = signed_in(manager)
    assert 'Pressure,Comparison,Pressure,"Approved v1, Draft v2"' in client.get("/templates/?export=csv").text
    assert [str(row) for row in client.get("/templates/?status=retired").context["objects"]] == ["Abandoned"]


def test_a_manager_sees_what_changes_and_approves_just_that(manager):
    client = signed_in(manager)
    draft = services.new_version(version=selectors.default_version("pressure"), by=manager)
    url, seen = f"/templates/versions/{draft.pk}/approve/", draft.digest
    services.update_draft(version=draft, values={"definition": {"method": {"corrections": True}}}, by=manager)
    refused = client.post(url, {"digest": seen}).text
    assert "since you opened it" in refused
    assert "<ins>Always applied</ins>" in refused
    assert draft.digest in refused
    client.post(url, {"digest": draft.digest})
    assert selectors.default_version("pressure") == draft


def test_a_version_is_compared_with_the_one_before_or_any_other(manager):
    default, tabulated, _general = selectors.usable_versions("pressure")
    url = f"/templates/versions/{services.new_version(version=default, by=manager).pk}/compare/"
    assert "has the same settings as Pressure v1" in signed_in(manager).get(url).text
    assert "<del>A tabulated factor as well</del>" in signed_in(manager).get(f"{url}?with={tabulated.pk}").text


def test_an_exported_template_imports_again_with_its_standard(technician):
    client = signed_in(technician)
    original = make_draft(technician, definition=model_definition(standards={"V": make_voltmeter(technician).pk}))
    content = client.get(f"/templates/versions/{original.pk}/export/").content
    assert "name" in upload(client, content).context["form"].errors
    assert upload(client, content, "Again").context["version"].definition == original.definition


def test_a_standard_from_another_registry_is_never_matched_by_its_id(technician):
    client = signed_in(technician)
    original = make_draft(technician, definition=model_definition(standards={"V": make_voltmeter(technician).pk}))
    document = client.get(f"/templates/versions/{original.pk}/export/").json()
    document["standards"]["V"]["serial"] = "ELSEWHERE"
    version = upload(client, document, "Foreign").context["version"]
    assert version.model["standards"] == {}
    assert "V was tied to Birch PC20 ELSEWHERE" in version.note
    document["definition"] = original.definition
    assert "definition.model.standards" in upload(client, document, "With ids").context["form"].errors["file"][0]


def test_a_budget_file_imports_as_a_model_template(technician):
    version = upload(signed_in(technician), ohms_law(title="Resistors")).context["version"]
    assert (str(version), version.status, version.model["observed"]) == ("Resistors v1", "draft", ["V"])


def test_a_bad_file_is_refused_with_the_key_at_fault(technician):
    document = {"format": "labcal-template/1", "name": "Bad", "definition": {"method": {"reads": "both"}}}
    assert "definition.method.reads" in upload(signed_in(technician), document).context["form"].errors["file"][0]
    assert not TemplateVersion.objects.filter(template__name="Bad").exists()


def test_a_null_in_a_file_is_a_key_left_out(technician):
    document = {"format": "labcal-template/1", "name": "Bare", "note": None, "quantity": None, "definition": {}}
    assert upload(signed_in(technician), document).context["version"].definition == {"method": {}}
