import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from instruments.models import Instrument
from labcal.core.models import Job
from labcal.imports import services
from labcal.imports.models import Import
from labcal.imports.register import writing
from tests.builders import api_client, faults, signed_in
from tests.instruments.builders import make_instrument

UNCLEAR = "Kennung,description,due\n<b>7</b>,Gauge,03/04/2030\n"
PLAIN = "make,model,serial\nAlder,G100,1\nAlder,G100,2\n"


def file(text):
    return SimpleUploadedFile("register.csv", text.encode())


def upload(by, text=PLAIN):
    return services.upload(content=text.encode(), name="register.csv", by=by, values={"kind": "instruments"})


def test_on_the_page_a_file_is_previewed_answered_mapped_and_imported(technician):
    client = signed_in(technician)
    page = client.post("/imports/new/", {"kind": "instruments", "upload": file(UNCLEAR)}, follow=True)
    address = page.request["PATH_INFO"]
    assert "which date is “03/04/2030”" in page.text
    assert "<b>7" not in page.text
    assert "cannot be imported until" in client.post(f"{address}confirm/", follow=True).text

    page = client.post(address, {"dates:C": "day-first", "column:A": "serial", "customer_name": "Sur"}, follow=True)
    assert "3 Apr 2030" in page.text
    assert "<b>7" not in page.text
    assert not Instrument.objects.exists()

    assert "What was imported" in client.post(f"{address}confirm/", follow=True).text
    assert "imported already" in client.post(f"{address}confirm/", follow=True).text
    assert Instrument.objects.values_list("serial", "customer__name").get() == ("<b>7</b>", "Sur")
    assert "register.csv" in client.get("/imports/").text


def test_the_api_does_the_same(technician):
    client = api_client(technician)
    made = client.post("/api/v1/imports/", {"kind": "instruments", "file": file(UNCLEAR)}, format="multipart").json()
    address = f"/api/v1/imports/{made['id']}/"
    assert (made["status"], made["report"]["questions"][0]["key"]) == ("unclear", "dates:C")
    assert client.post(f"{address}confirm/").status_code == 409
    assert "answers" in faults(client.post(f"{address}answers/", {"answers": {"day": "x"}}, format="json"))

    answered = client.post(f"{address}answers/", {"answers": {"dates:C": "month-first"}}, format="json").json()
    assert (answered["status"], answered["report"]["counts"]["new"]) == ("ready", 1)

    assert client.post(f"{address}confirm/").json()["status"] == "done"
    assert str(Instrument.objects.get().due_date) == "2030-03-04"
    assert client.get("/api/v1/imports/").json()["results"][0]["name"] == "register.csv"
    assert b"Gauge" in client.get("/api/v1/imports/export/?kind=instruments&extension=csv").content
    assert client.get("/api/v1/imports/template/?kind=readings").content.startswith(b"PK")


def test_a_file_past_a_limit_is_refused_at_once_and_not_kept(technician, monkeypatch):
    monkeypatch.setattr("labcal.core.tables.reading.MAX_BYTES", 10)
    page = signed_in(technician).post("/imports/new/", {"kind": "instruments", "upload": file(PLAIN)})
    assert "at most" in page.context["form"].errors["upload"][0]
    assert not Import.objects.exists()


def test_an_auditor_reads_but_does_not_import_and_a_plant_sees_nothing(technician, auditor, plant):
    record = upload(technician)
    reader = signed_in(auditor)
    assert "Import it" not in reader.get(record.get_absolute_url()).text
    for address in ("/imports/new/", record.get_absolute_url(), f"{record.get_absolute_url()}confirm/"):
        assert reader.post(address).status_code == 403
    for address in ("", f"{record.pk}/", "export/?kind=instruments", "template/?kind=readings"):
        assert api_client(plant).get(f"/api/v1/imports/{address}").status_code == 403
    assert signed_in(plant).get("/imports/exports/instruments.csv").status_code == 403


def test_a_large_file_is_a_job_that_is_safe_to_run_twice(technician, run_jobs, monkeypatch):
    monkeypatch.setattr(services, "LARGE", 10)
    record = upload(technician)
    assert "<progress" in signed_in(technician).get(record.get_absolute_url()).text
    run_jobs()
    services.confirm(record=record, by=technician)
    assert (record.status, Instrument.objects.count()) == ("importing", 0)

    run_jobs()
    Job.objects.update(state="queued", due_at=record.created_at)
    assert run_jobs() == 2

    record.refresh_from_db()
    assert (record.status, Instrument.objects.count()) == ("done", 2)


def test_what_was_not_previewed_is_not_imported(technician):
    record = upload(technician)
    make_instrument(technician, serial="1")

    services.confirm(record=record, by=technician)

    assert (record.status, record.report["counts"]["new"], Instrument.objects.count()) == ("ready", 1, 1)
    assert "changed since the preview" in record.report["warnings"][0]


def test_an_instrument_registered_while_the_file_is_checked_is_not_doubled(technician, monkeypatch):
    record, make_plan = upload(technician), services.make_plan

    def overtaken(order):
        plan = make_plan(order)
        if not Instrument.objects.exists():
            make_instrument(technician, serial="1")
        return plan

    monkeypatch.setattr(services, "make_plan", overtaken)
    services.confirm(record=record, by=technician)

    assert Instrument.objects.filter(serial="1").count() == 1


def test_a_failure_part_way_leaves_nothing_and_can_be_tried_again(technician, monkeypatch):
    record, add_groups = upload(technician), writing.add_groups
    with monkeypatch.context() as patch:
        patch.setattr(writing, "add_groups", lambda *arguments: (add_groups(*arguments), 1 / 0))
        with pytest.raises(ZeroDivisionError):
            services.confirm(record=record, by=technician)
    assert not Instrument.objects.exists()

    services.answer(record=record, values={}, by=technician)
    services.confirm(record=record, by=technician)
    assert Instrument.objects.count() == 2


def test_the_problems_download_as_a_list(technician):
    record = upload(technician, "serial,range\n1,wide\n")
    assert "2,B (range),“wide” is not a range" in signed_in(technician).get(
        f"/imports/{record.pk}/problems.csv"
    ).text.replace('"', "")


def test_an_upload_that_is_repeated_with_its_key_is_kept_once(technician):
    client = api_client(technician)
    for _twice in range(2):
        body = {"kind": "instruments", "file": file(PLAIN)}
        answer = client.post("/api/v1/imports/", body, format="multipart", headers={"Idempotency-Key": "one"})
        assert answer.status_code == 201
    assert Import.objects.count() == 1
