"""An import that takes many turns of the write lock is still all or nothing, whatever happens between them."""

import json
import re
from decimal import Decimal
from zipfile import ZipFile

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import IntegrityError, connection, transaction
from django.db.models import Count
from django.utils import timezone

from calibrations.models import ItemSheet
from instruments import services as registry
from instruments.models import (
    Function,
    FurtherPoint,
    HistoryEntry,
    HistoryPoint,
    Instrument,
    Piece,
    Placement,
    Position,
    Site,
    Switch,
    System,
)
from labcal.auditing.checks import audit
from labcal.core import jobs, staging
from labcal.core.database import lock
from labcal.core.models import AuditEntry, Block, Customer, Job, OwedEntries, Staging
from labcal.core.plain.errors import Conflict
from labcal.core.trail.audit import trail
from labcal.imports import services
from labcal.imports.plans import Order
from labcal.operations import backup
from tests.builders import api_client, signed_in
from tests.imports import long
from tests.imports.long import Killed, certificates, imported, is_published, kill, previewed, register, stored
from tests.instruments.builders import add_certificate, make_instrument, make_system

REGISTRY = (Customer, Site, Position, System, Instrument, Placement, Switch, HistoryEntry, HistoryPoint)


@pytest.fixture
def turns(customer, monkeypatch):
    return long.Turns(monkeypatch)


def gauge(number):
    return Instrument.objects.get(serial=f"SN{number}")


def change(instrument, **values):
    registry.save_instrument(instrument=instrument, values=values, by=None)


def contents():
    """Every visible row of the registry, but for its stamps."""
    return {
        model.__name__: [
            {name: str(value) for name, value in row.items() if name not in ("created_at", "updated_at")}
            for row in model.objects.order_by("pk").values()
        ]
        for model in REGISTRY
    }


def assert_tidy():
    assert not staging.is_occupied()
    assert not OwedEntries.objects.exists()
    assert [stored(model) for model in REGISTRY] == [model.objects.count() for model in REGISTRY]
    assert audit().first_break is None
    connection.check_constraints()


def told(entries):
    """By object, what the trail says of it, in order."""
    story = {}
    for entry in entries.filter(object_type__startswith="instruments.").order_by("id"):
        story.setdefault((entry.object_type, entry.object_label), []).append(
            (entry.action, entry.actor_name, sorted(entry.details.get("changes", ())))
        )
    return story


def without_ids(rows):
    return {
        name: [
            {key: text for key, text in row.items() if key == "external_id" or not key.endswith("id")} for row in each
        ]
        for name, each in rows.items()
    }


def test_in_turns_it_stores_and_records_what_one_transaction_would(technician, customer, monkeypatch):
    def everything():
        loose = "\n".join(["Serial,Make,Customer,firmware", *(f"SN{n},Alder,Test Plant,1" for n in range(20, 23))])
        for text in (register(6), loose, register(8, MPE="1 % FS"), register(3, 20, firmware="2")):
            assert imported(text, technician).status == "done"
        assert imported(certificates(6), technician, "history").status == "done"
        assert_tidy()
        return without_ids(contents()), told(AuditEntry.objects.all())

    with transaction.atomic(), monkeypatch.context() as patch:
        patch.setattr(staging, "fits_one_turn", lambda *_: True)
        at_once = everything()
        transaction.set_rollback(True)
    long.Turns(monkeypatch)
    in_turns = everything()

    assert Staging.objects.count() == 4  # all but the three loose instruments
    assert in_turns[1] == at_once[1]
    for name, rows in at_once[0].items():
        assert sorted(map(str, in_turns[0][name])) == sorted(map(str, rows))


def test_between_any_two_turns_the_registry_is_all_old_or_all_new_and_the_audit_is_clean(turns, technician):
    imported(register(3), technician)
    for text, kind in ((register(7, MPE="1 % FS"), "instruments"), (certificates(4), "history")):
        record, before, seen = previewed(text, technician, kind), contents(), []
        turns.between(lambda seen=seen: seen.append((contents(), audit().first_break)))
        services.confirm(record=record, by=technician)
        turns.between(None)

        after, old = contents(), seen.count((before, None))
        assert after != before
        assert seen == [(before, None)] * old + [(after, None)] * (len(seen) - old)
        assert 5 < old < len(seen)


def test_no_page_export_or_backup_shows_a_row_before_all_are_there(turns, manager, customer, tmp_path):
    standard = make_instrument(None, serial="SN0", kind="standard", unit="bar")
    browser, client, checked = signed_in(manager), api_client(manager), []
    resources = ("customers", "sites", "positions", "systems", "instruments", "placements", "switches", "history")
    addresses = [f"/api/v1/{name}/{query}" for name in resources for query in ("", "?export=csv")]
    addresses += ["/api/v1/today/", "/api/v1/search/?q=SN", "/api/v1/audit-entries/?object_type=instruments.system"]
    pages = ["/", "/search/?q=SN", "/customers/", "/systems/", "/instruments/", "/positions/", "/standards/", "/due/"]
    pages += ["/imports/exports/instruments.csv", "/imports/exports/history.csv"]
    pages += [customer.get_absolute_url(), standard.get_absolute_url()]

    def shown():
        answers = {each: client.get(each) for each in addresses} | {each: browser.get(each) for each in pages}
        assert {each: answer.status_code for each, answer in answers.items() if answer.status_code != 200} == {}
        texts = {each: re.sub(rb"\b[A-Za-z0-9]{64}\b", b"", answer.getvalue()) for each, answer in answers.items()}
        backup.write(tmp_path / "backup.zip")
        with ZipFile(tmp_path / "backup.zip") as archive:
            tables = json.loads(archive.read("manifest.json"))["tables"]
        ours = ("instruments_", "core_customer", "core_block", "core_owedentries", "core_staging")
        joined = list(Customer.objects.annotate(count=Count("systems")).values_list("name", "count"))
        excluded = list(Instrument.objects.exclude(history__certificate_number="C-0").values_list("pk"))
        return texts, {name: facts for name, facts in tables.items() if name.startswith(ours)}, joined, excluded

    both = register(3, 1) + "\n" + register(3, 4, Customer="New Plant").partition("\n")[2]
    for text, kind, last, count in ((both, "instruments", Switch, 6), (certificates(3), "history", HistoryPoint, 9)):
        record, before = previewed(text, manager, kind), shown()
        turns.once(lambda last=last, count=count: stored(last) == count, lambda: checked.append(shown()))
        services.confirm(record=record, by=manager)
        assert checked.pop() == before != shown()


def test_a_hidden_row_cannot_be_opened_or_used(turns, technician):
    client, answers = api_client(technician), []

    def attempt():
        system, instrument = System._base_manager.first().pk, Instrument._base_manager.first().pk
        answers.append(client.get(f"/api/v1/systems/{system}/").status_code)
        answers.append(client.patch(f"/api/v1/instruments/{instrument}/", {"notes": "Mine"}).status_code)
        answers.append(client.post("/api/v1/sessions/", {"system": system}).json()["errors"][0]["field"])

    turns.once(lambda: stored(Switch), attempt)
    imported(register(3), technician)
    assert answers == [404, 404, "system"]


def test_no_hold_of_the_lock_grows_with_the_file(turns, technician, monkeypatch):
    def most(first, rows):
        with long.holds(monkeypatch) as holds:
            imported(register(rows, first), technician)
            imported(register(rows, first, MPE="1 % FS"), technician)
            imported(certificates(first + rows, f"{2010 + rows}-01-01"), technician, "history")
        return max(hold["statements"] for hold in holds), max(hold["rows"] for hold in holds)

    (few, _rows), (many, rows) = most(0, 4), most(4, 12)
    assert many <= few + 5  # a device with an earlier certificate takes a query or two more
    assert rows <= 2 * long.ROWS_A_TURN  # a certificate has two audit entries


@pytest.mark.parametrize("kind", ["instruments", "history"])
def test_killed_at_any_turn_it_leaves_all_or_nothing_and_its_job_ends_it(turns, technician, monkeypatch, kind):
    imported(register(2), technician)
    monkeypatch.setattr(services, "LARGE", 10)
    content = (register(3, MPE="1 % FS") if kind == "instruments" else certificates(2)).encode()
    record = services.upload(content=content, name="long.csv", by=technician, values={"kind": kind})
    jobs.run_pending()
    services.confirm(record=record, by=technician)
    before, outcomes = contents(), []

    for fatal in range(1, 100):
        with transaction.atomic():
            passed = iter(range(fatal))
            turns.once(lambda passed=passed: next(passed, None) is None, kill)
            try:
                jobs.run_pending()
                break
            except Killed:
                turns.between(None)
            outcomes.append(contents() != before)
            assert audit().first_break is None

            long.let_the_lease_run_out()
            jobs.release_leases()
            jobs.sweep()
            jobs.run_pending()
            record.refresh_from_db()
            assert record.status == "done"
            assert (Instrument.objects.count(), HistoryPoint.objects.count()) == (
                (2, 6) if kind == "history" else (3, 0)
            )
            assert_tidy()
            transaction.set_rollback(True)
    assert outcomes == sorted(outcomes)
    assert set(outcomes) == {False, True}


def test_what_a_killed_command_left_is_removed_by_the_worker_but_stays_frozen_once_published(turns, technician):
    imported(register(2), technician)
    before = contents()
    turns.once(lambda: stored(HistoryPoint) == 6, kill)
    with pytest.raises(Killed):
        services.import_at_once(Order("history", certificates(2).encode()), "long.csv")
    jobs.sweep()
    jobs.run_pending()
    assert stored(HistoryPoint) == 6  # for all that the worker knows, the command is at work

    long.let_the_lease_run_out()
    jobs.sweep()
    jobs.run_pending()
    assert_tidy()
    assert contents() == before

    imported(certificates(2), technician, "history")
    with pytest.raises(IntegrityError, match="frozen"), transaction.atomic(), connection.cursor() as cursor:
        cursor.execute("DELETE FROM instruments_historypoint")


def test_one_that_was_taken_for_dead_starts_again(turns, technician):
    happened = turns.once(lambda: stored(Instrument), lambda: (long.let_the_lease_run_out(), staging.tidy()))
    assert imported(register(6), technician).status == "done"
    assert happened
    assert Instrument.objects.count() == 6
    assert_tidy()


def test_hiding_rows_from_outside_is_found_by_the_audit(turns, technician):
    imported(register(3), technician)
    Block.objects.filter(table_name="instruments_switch").update(hidden=True)
    assert "was deleted" in audit().first_break


def test_other_work_in_the_registry_does_not_hold_it_up(turns, technician, customer, monkeypatch):
    imported(register(3), technician)
    record, plans, make_plan = previewed(register(9, MPE="1 % FS"), technician), [], services.make_plan
    monkeypatch.setattr(services, "make_plan", lambda order: plans.append(1) or make_plan(order))
    numbers = iter(range(1000))

    def work():
        number = next(numbers)
        make_system(None, customer, tag=f"TT-{number}", elements=[{"serial": f"T{number}"}])
        change(gauge(1), notes=f"Note {number}")

    turns.between(work)
    services.confirm(record=record, by=technician)

    made = next(numbers)
    assert (record.status, len(plans), System.objects.count()) == ("done", 1, 9 + made)
    assert (gauge(1).notes, gauge(1).mpe_percent_span) == (f"Note {made - 1}", 1)
    assert_tidy()


def test_a_certificate_entered_meanwhile_is_judged_by_the_imported_limits(turns, technician):
    imported(register(3, MPE="5 % FS"), technician)
    points = [(0, "0.2", "0.01")]
    turns.once(lambda: stored(Switch) == 6, lambda: [add_certificate(None, gauge(n), points) for n in (0, 1)])
    assert imported(register(6, MPE="1 % FS"), technician).status == "done"
    assert list(HistoryEntry.objects.values_list("out_of_tolerance", flat=True)) == [True, True]
    assert_tidy()


@pytest.mark.parametrize("moment", [lambda: not stored(Switch) > 3, lambda: stored(Switch) == 6], ids=["early", "late"])
@pytest.mark.parametrize(
    "interfere",
    [
        lambda customer: make_instrument(None, customer, serial="sn4", make="Alder", model=""),
        lambda customer: registry.save_position(
            values={"customer": customer, "tag": "PT-5", "is_active": False}, by=None
        ),
        lambda customer: change(gauge(0), mpe_percent_span=Decimal(2)),
        lambda customer: registry.update_customer(customer=customer, values={"is_active": False}, by=None),
    ],
    ids=["the same instrument", "the same tag", "the same field", "its customer"],
)
def test_a_change_that_makes_the_preview_untrue_wins_and_the_file_is_previewed_anew(
    turns, technician, customer, moment, interfere
):
    imported(register(3), technician)
    theirs = []
    turns.once(moment, lambda: (interfere(customer), theirs.append(contents())))

    record = imported(register(6, MPE="1 % FS"), technician)

    assert record.status != "done"
    assert "changed since the preview" in record.report["warnings"][-1]
    assert [contents()] == theirs
    assert_tidy()


def test_an_external_id_goes_to_whoever_stores_it_first(turns, technician, customer):
    def take(number):
        return make_instrument(None, customer, serial="", external_id=f"X{number}")

    def both():
        with pytest.raises(Conflict, match="being imported"):
            take(0)
        take(5)

    turns.once(lambda: stored(Instrument) == 4, both)
    services.import_at_once(Order("instruments", register(6).encode()), "long.csv")

    assert (Instrument.objects.count(), gauge(5).model) == (6, "G100")
    assert_tidy()


def test_a_command_that_is_always_overtaken_says_so(turns, customer, command):
    turns.between(lambda: make_instrument(None, customer, serial="SN1", make=f"Maker {Instrument.objects.count()}"))
    status, _out, err = command("instruments", register(3))
    assert (status, System.objects.count()) == (2, 0)
    assert "others kept changing" in err


def test_the_same_certificate_entered_meanwhile_is_not_doubled(turns, technician):
    imported(register(2), technician)
    same = {"certificate_number": "C-1", "date": timezone.datetime(2024, 3, 17).date()}
    turns.once(lambda: stored(HistoryPoint), lambda: add_certificate(None, gauge(1), **same))
    assert imported(certificates(2), technician, "history").status == "faulty"
    assert HistoryEntry.objects.count() == 1
    assert_tidy()


def test_a_row_changed_before_its_entry_has_joined_the_trail_is_told_in_order(turns, technician):
    turns.once(is_published, lambda: change(gauge(5), notes="Seen"))
    imported(register(6), technician)
    assert [entry.action for entry in trail(gauge(5))] == ["instrument.created", "instrument.changed"]
    assert_tidy()


def test_a_client_that_asks_what_is_new_gets_rows_that_were_stored_before_it_last_asked(turns, technician):
    asked = []
    turns.once(lambda: stored(Switch) == 3, lambda: asked.append(timezone.now()))
    imported(register(3), technician)
    for since, count in ((asked[0], 3), (timezone.now(), 0)):
        answer = api_client(technician).get("/api/v1/systems/", {"updated_since": since.isoformat()})
        assert len(answer.json()["results"]) == count


def test_a_second_long_import_is_left_to_a_worker_and_a_short_one_goes_ahead(turns, technician):
    second, short = previewed(register(3, 10), technician), previewed("Serial\nLone", technician)
    turns.once(
        lambda: stored(Switch), lambda: [services.confirm(record=each, by=technician) for each in (second, short)]
    )

    assert imported(register(3), technician).status == "done"
    assert (second.status, short.status, Instrument.objects.count()) == ("importing", "done", 4)

    jobs.run_pending()
    assert Instrument.objects.count() == 7
    assert_tidy()


def test_an_import_published_while_another_is_checked_is_not_doubled(turns, technician, monkeypatch):
    first, make_plan = previewed(register(3), technician), services.make_plan
    second = previewed("Serial,Make,Customer\nSN1,Alder,Test Plant", technician)

    def overtaken(order):
        plan = make_plan(order)
        monkeypatch.setattr(services, "make_plan", make_plan)
        turns.once(is_published, kill)  # so that none of its entries is in the trail
        with pytest.raises(Killed):
            services.confirm(record=first, by=technician)
        return plan

    monkeypatch.setattr(services, "make_plan", overtaken)
    services.confirm(record=second, by=technician)
    assert (second.status, Instrument.objects.count()) == ("ready", 3)


def test_the_due_dates_of_very_many_devices_follow_in_a_job_and_the_standards_do_not_wait(
    turns, technician, monkeypatch
):
    monkeypatch.setattr("labcal.imports.history.writing.MOST_SCHEDULED", 1)
    imported(register(3), technician)
    make_instrument(None, serial="SN3", kind="standard", unit="bar")
    dated = Instrument.objects.exclude(last_calibrated=None).values_list("serial", flat=True)

    record = imported(certificates(4), technician, "history")
    assert (record.status, list(dated.all())) == ("importing", ["SN3"])
    jobs.run_pending()
    record.refresh_from_db()
    assert (record.status, dated.count()) == ("done", 4)

    services.import_at_once(Order("history", certificates(4, "2025-01-01").encode()), "long.csv")
    assert dated.filter(last_calibrated__year=2025).count() == 4
    assert set(Job.objects.values_list("state", flat=True)) == {"done"}
    assert_tidy()


def test_a_request_with_a_key_is_checked_and_stored_outside_its_own_hold(turns, technician, monkeypatch):
    client, held, make_plan = api_client(technician), [], services.make_plan
    monkeypatch.setattr(services, "make_plan", lambda order: held.append(lock.is_held()) or make_plan(order))
    body = {"kind": "instruments", "file": SimpleUploadedFile("long.csv", register(3).encode())}

    record = client.post("/api/v1/imports/", body, format="multipart", headers={"Idempotency-Key": "one"}).json()
    answers = [
        client.post(f"/api/v1/imports/{record['id']}/confirm/", headers={"Idempotency-Key": "two"}) for _ in "ab"
    ]

    assert [record["status"], *(answer.json()["status"] for answer in answers)] == ["ready", "done", "done"]
    assert (held, Staging.objects.count()) == ([False, False], 1)


def test_functions_pieces_and_their_points_appear_all_at_once(turns, manager):
    def counts():
        return [model.objects.count() for model in (Function, Piece, ItemSheet, FurtherPoint)]

    rows = ["Serial,Kind,Function,Piece,Range,Data sheet", 'M1,,,,,"Handheld multimeter, 2000 counts (invented)"']
    rows += [f"C1,standard,{n} V,,0-{n} V," for n in (1, 2, 3)] + [f"W1,,,{n} g,," for n in (1, 2, 5)]
    points = ["Serial,Date,Function,Value,Correction,U"]
    points += [f"C1,2025-03-17,{n} V,1,0,0.1" for n in (1, 2, 3)] + [f"W1,2025-03-17,,{n},0,0.1" for n in (1, 2, 5)]
    for kind, lines, expected in (("instruments", rows, [6, 3, 1, 0]), ("history", points, [6, 3, 1, 5])):
        before, seen = counts(), set()
        record = previewed("\n".join(lines), manager, kind)
        turns.between(lambda seen=seen: seen.add(tuple(counts())))
        services.confirm(record=record, by=manager)
        assert counts() == expected and tuple(before) in seen and seen <= {tuple(before), tuple(expected)}
    assert_tidy()
