"""Inside an installation on PostgreSQL: five years of an invented laboratory, by copying the rows of `web_seed.found`.

Every table that grows with the work is filled, but for the closed sessions' readings. What no list reads is not real:
the copies' evaluations have empty documents, their certificates share one file, and their audit hashes do not chain.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import web_seed
from django.apps import apps
from django.core.management.color import no_style
from django.db import connection

from calibrations.models import Session
from certificates.models import Certificate
from instruments.models import HistoryEntry, Instrument, System
from labcal.auditing.models import Disposition
from labcal.core.models import Job
from tests.every_list import every_visit

BASE = 1000  # the copies' ids are above those of the rows that came through the services
YEARS = 5
ID = f"{BASE} + s.n"
DEVICES = "Pressure gauge", "Pressure transmitter", "Temperature sensor", "Flow transmitter", "Level switch", "Display"
SERVICES = (
    "Feedwater",
    "Main steam",
    "Condensate",
    "Cooling water",
    "Fuel gas",
    "Lube oil",
    "Instrument air",
    "Flue gas",
)


def run(sql: str) -> None:
    with connection.cursor() as cursor:
        cursor.execute(sql)


def dice(salt: int, sides: int, of: str = "s.n") -> str:
    """From 0 to `sides` − 1, at random but the same in every run."""
    return f"((hashint8extended(({of})::bigint, {salt}) & 2147483647) % {sides})::int"


def one_of(salt: int, *texts: str) -> str:
    return f"(ARRAY{list(texts)!r})[1 + {dice(salt, len(texts))}]"


def rarely(salt: int, usual: str, **per_thousand: int) -> str:
    cases, limit = "", 0
    for text, share in per_thousand.items():
        limit += share
        cases += f" WHEN {dice(salt, 1000)} < {limit} THEN '{text.replace('_', '-')}'"
    return f"CASE{cases} ELSE '{usual}' END"


def key(text: str) -> str:
    return f"lower(translate({text}, ' -', ''))"


def numbers(count: int) -> str:
    return f"generate_series(1, {count}) AS s(n)"


def copy(model: Any, source: str, like: Any = None, /, **columns: str) -> None:
    """A row for each of `source`, which is named s. It is like the model's first row but for the given columns."""
    meta = (apps.get_model(model) if isinstance(model, str) else model)._meta
    values = {field.column: f't."{field.column}"' for field in meta.concrete_fields}
    stamp = columns.pop("stamp", "now() - interval '60 days'")
    values |= {meta.pk.column: ID} | {name: stamp for name in ("created_at", "updated_at") if name in values}
    values |= {meta.get_field(name).column: value for name, value in columns.items()}
    original = like or meta.model._base_manager.order_by("pk").first()
    template = f"(SELECT * FROM {meta.db_table} WHERE {meta.pk.column} = {original.pk}) t, " if original else ""
    names = ", ".join(f'"{name}"' for name in values)
    run(f"INSERT INTO {meta.db_table} ({names}) SELECT {', '.join(values.values())} FROM {template}{source}")


@contextmanager
def loading() -> Iterator[None]:
    """Without the checks of foreign keys, and with the indexes built afterwards."""
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT indexname, indexdef FROM pg_indexes WHERE schemaname = 'public' AND indexdef NOT LIKE '%UNIQUE%'"
        )
        indexes = cursor.fetchall()
    run("SET session_replication_role = replica; SET synchronous_commit = off; SET maintenance_work_mem = '256MB'")
    run(f"DROP INDEX {', '.join(name for name, _sql in indexes)}")
    yield
    for _name, sql in indexes:
        run(sql)
    for sql in connection.ops.sequence_reset_sql(no_style(), apps.get_models(include_auto_created=True)):
        run(sql)
    run("RESET ALL")
    run("VACUUM ANALYZE")
    run("CHECKPOINT")


def generate(instruments: int) -> str:
    customers, technicians, standards = (round(few * (instruments / 1000) ** power) for few, power in _FEW)
    systems = instruments * 6 // 10
    with loading():
        _people(customers, technicians)
        _registry(instruments, systems, customers, standards)
        _sessions(3 * instruments, systems, technicians, standards)
        _certificates()
        _recalls()
        _trail()
    web_seed.certify(1)  # whole in every part, for the pages that read a certificate's documents
    counts = {"instruments": Instrument, "systems": System, "sessions": Session, "certificates": Certificate}
    return ", ".join(f"{model.objects.count():,} {name}" for name, model in counts.items()) + f", {customers} customers"


# Customers, technicians and standards beside 1,000 instruments, and how they grow: to 200, 50 and 300 beside 100,000.
_FEW = (10, 0.65), (5, 0.5), (30, 0.5)


def _people(customers: int, technicians: int) -> None:
    copy("core.Customer", numbers(customers), name="'Invented plant ' || s.n")
    copy("instruments.Site", numbers(customers), customer=ID)
    copy("core.User", numbers(technicians), username="'technician-' || s.n", name="'Technician ' || s.n")


def _registry(instruments: int, systems: int, customers: int, standards: int) -> None:
    """A few customers have most of the systems. Some systems have two elements, and one instrument in 20 is spare."""
    customer = f"{BASE + 1} + floor({customers} * ({dice(1, 1000)} / 1000.0) ^ 2)::int"
    tag = f"{one_of(2, 'PT', 'PI', 'TT', 'TE', 'FT', 'LT', 'PDT')} || '-' || (1000 + s.n * 7919::bigint % {systems})"
    name = f"{one_of(3, *SERVICES)} || {one_of(4, ' pressure', ' temperature', ' flow')} || ', unit ' || {dice(5, 90)}"
    # The last calibrations are spread over a year. Some systems are due sooner than a year after, and so overdue.
    last = f"current_date - (({systems} - s.n) * 365::bigint / {systems})::int"
    due = f"CASE WHEN {dice(6, 100)} > 0 THEN {last} + CASE WHEN {dice(7, 20)} = 0 THEN 182 ELSE 365 END END"
    status = rarely(8, "in-service", out_of_service=10, retired=20)
    run(
        f"CREATE TEMP TABLE plant AS SELECT n, {customer} AS customer, {tag} AS tag, {name} AS name, {last} AS last,"
        f" {due} AS due, {status} AS status, {dice(9, 200)} = 0 AS unfit FROM {numbers(systems)}; ANALYZE plant"
    )
    place = {"customer": "s.customer", "tag": "s.tag", "tag_key": key("s.tag"), "external_id": "'FL-' || s.n"}
    state = {"status": "s.status", "due_date": "s.due", "last_calibrated": "s.last", "unfit": "s.unfit"}
    state["stamp"] = "s.last::timestamptz"
    copy("instruments.Position", "plant s", site="s.customer", is_active="s.status <> 'retired'", **place)
    copy(System, "plant s", position=ID, name="s.name", name_key=key("s.name"), **place, **state)
    copy("instruments.Switch", "plant s WHERE s.n % 5 = 0", system=ID)

    run(
        f"CREATE TEMP TABLE device AS SELECT s.n, CASE WHEN s.n <= {instruments * 95 // 100} THEN {BASE} + p.n END"
        f" AS system, customer, status, due, last, unfit, {one_of(10, *DEVICES)} AS description,"
        f" {one_of(11, 'SN', 'A', 'K7', '20')} || (100000 + s.n * 7919::bigint % {instruments}) AS serial,"
        f" 'G' || {dice(12, 400)} AS model FROM {numbers(instruments)} JOIN plant p ON p.n = 1 + (s.n - 1) % {systems}"
    )
    named = {name: f"s.{name}" for name in ("serial", "model", "description")}
    named |= {f"{name}_key": key(value) for name, value in named.items()}
    named |= {"make": one_of(13, "Alder", "Birch", "Cedar", "Elm"), "external_id": "'EQ-' || s.n"}
    element = Instrument.objects.filter(kind="element").earliest("pk")
    copy(Instrument, "device s", element, customer="s.customer", system="s.system", **named, **state)
    installed = "device s WHERE s.system IS NOT NULL"
    copy("instruments.Placement", installed, instrument=ID, system="s.system", position="s.system")
    copy("instruments.Event", "device s WHERE s.n % 4 = 0", instrument=ID, date=f"s.last - {dice(14, 1400)}")
    copy("instruments.Document", "device s WHERE s.n % 20 = 0", instrument=ID)

    # The standards come after the instruments, and their yearly certificates after the calibrations.
    first, serial = BASE + instruments, "'STD' || (1000 + s.n)"
    due = f"current_date - 5 + {dice(15, 365)}"
    copy(Instrument, numbers(standards), id=f"{first} + s.n", serial=serial, serial_key=key(serial), due_date=due)
    run(
        f"CREATE TEMP TABLE reference AS SELECT s.n, year, {first} + s.n AS instrument,"
        f" {BASE + 4 * instruments} + s.n * {YEARS + 1} + year AS entry"
        f" FROM {numbers(standards)}, generate_series(0, {YEARS}) AS year; ANALYZE reference"
    )
    number = "'EXT-' || s.entry"
    outside = {"date": "current_date - 365 * (s.year + 1)", "certificate_number": number, "number_key": key(number)}
    copy(HistoryEntry, "reference s", id="s.entry", instrument="s.instrument", **outside)


def _sessions(calibrations: int, systems: int, technicians: int, standards: int) -> None:
    """One in a hundred was cancelled, and the newest are not approved yet."""
    closed = calibrations * 100 // 99
    total = closed + 30 + calibrations // 500
    status = (
        f"CASE WHEN s.n > {closed} THEN {one_of(20, 'draft', 'draft', 'submitted', 'submitted', 'returned')}"
        " WHEN s.n % 100 = 0 THEN 'cancelled' ELSE 'approved' END"
    )
    found = rarely(21, "pass", fail=40, undecided=20, conditional_pass=5, conditional_fail=2)
    age = f"greatest({closed} - s.n, 0) * {365 * YEARS}::bigint / {closed}"
    own, last = web_seed.user("technician").pk, technicians + 1
    run(
        f"CREATE TEMP TABLE work AS SELECT s.n, {BASE} + p.n AS system, customer, tag, name, {status} AS status,"
        f" current_date - ({age})::int AS date,"
        f" now() - ({total} - s.n) * interval '{365 * YEARS} days' / {total} AS at,"
        f" {found} AS found, coalesce({BASE} + nullif({dice(22, last)}, 0), {own}) AS technician,"
        f" r.instrument AS standard, r.entry AS standard_entry FROM {numbers(total)}"
        f" JOIN plant p ON p.n = 1 + (s.n - 1) % {systems}"
        f" JOIN reference r ON r.n = 1 + {dice(23, standards)} AND r.year = {age} / 365 ORDER BY s.n;"
        " CREATE TEMP VIEW computed AS SELECT * FROM work WHERE status IN ('submitted', 'approved');"
        " CREATE TEMP VIEW approved AS SELECT *, 'C-' || lpad((n + 10)::text, 6, '0') AS number,"
        " CASE WHEN found = 'fail' THEN 'pass' ELSE '' END AS adjusted FROM work WHERE status = 'approved'"
    )
    where = {"system": "s.system", "customer": "s.customer", "stamp": "s.at"}
    copy(
        Session,
        "work s",
        position="s.system",
        status="s.status",
        date="s.date",
        order_number="'WO-' || s.n",
        plan=rarely(24, "routine", performance=50, custom=20, type_test=5),
        opened_by="s.technician",
        evaluation=f"CASE WHEN s.status IN ('submitted', 'approved') THEN {ID} END",
        approved_evaluation=f"CASE WHEN s.status = 'approved' THEN {ID} END",
        **where,
    )
    copy(Session.technicians.through, "work s", session=ID, user="s.technician")
    copy("calibrations.Equipment", "work s", session=ID, instrument="s.standard")
    copy(
        "calibrations.Evaluation",
        "computed s",
        session=ID,
        job=f"{BASE} + 2 * s.n",
        verdict_as_found="s.found",
        verdict_as_left="CASE WHEN s.found = 'fail' THEN 'pass' ELSE '' END",
        stamp="s.at",
        **dict.fromkeys(("records", "results", "sheet", "setup"), "'{}'"),
    )
    for offset, job in enumerate(Job.objects.order_by("pk")[:2]):
        copy(Job, "computed s", job, id=f"{BASE + offset} + 2 * s.n", due_at="s.at", stamp="s.at")
    copy(
        "integration.WorkOrder",
        "work s",
        number="'WO-' || s.n",
        external_id="'WO-' || s.n",
        description="'Yearly calibration of ' || s.tag",
        due_date="s.date + 7",
        assigned_to=f"CASE WHEN {dice(25, 10)} > 0 THEN s.technician END",
        status="CASE s.status WHEN 'approved' THEN 'done' WHEN 'cancelled' THEN s.status ELSE 'open' END",
        certificate=f"CASE WHEN s.status = 'approved' THEN {ID} END",
        **where,
    )


def _certificates() -> None:
    """One in 500 was withdrawn."""
    where = {"system": "s.system", "customer": "s.customer"}
    ours = HistoryEntry.objects.filter(source="ours").earliest("pk")
    copy(
        HistoryEntry,
        "approved s",
        ours,
        instrument="NULL",
        position="s.system",
        date="s.date",
        due_date="s.date + 365",
        certificate_number="s.number",
        number_key=key("s.number"),
        verdict_as_found="s.found",
        verdict_as_left="coalesce(nullif(s.adjusted, ''), s.found)",
        out_of_tolerance="s.found = 'fail'",
        status="CASE WHEN s.n % 500 = 1 THEN 'withdrawn' ELSE 'standing' END",
        stamp="s.at",
        **where,
    )
    entries = f"instruments_historyentry s, generate_series(0, 4) AS point WHERE s.id > {BASE}"
    copy("instruments.HistoryPoint", entries, id="5 * s.id + point", entry="s.id", value="(250 * point)::text")
    copy(HistoryEntry.standards.through, "approved s", from_historyentry=ID, to_historyentry="s.standard_entry")
    copy(HistoryEntry.elements.through, "approved s", historyentry=ID, instrument="s.system")
    copy(
        Certificate,
        "approved s",
        sequence="s.n + 10",
        number="s.number",
        number_key=key("s.number"),
        public_code="md5(s.number)",
        job=f"{BASE + 1} + 2 * s.n",
        issued_at="s.at",
        calibrated_on="s.date",
        tag="s.tag",
        tag_key=key("s.tag"),
        item="s.name",
        item_key=key("s.name"),
        verdict_as_found="s.found",
        verdict_as_left="s.adjusted",
        **dict.fromkeys(("session", "evaluation", "history_entry"), ID),
        **where,
    )
    copy("certificates.Rendition", "approved s", certificate=ID, stamp="s.at")
    events = "approved s, generate_series(0, 1) AS withdrawn WHERE withdrawn = 0 OR s.n % 500 = 1"
    event = f"{BASE} + 2 * s.n + withdrawn"
    kind = "(ARRAY['issued', 'withdrawn'])[1 + withdrawn]"
    copy("certificates.Event", events, id=event, certificate=ID, kind=kind, at="s.at")
    copy("integration.Result", events, event=event, work_order=ID, **where)
    sent = {"state": rarely(30, "delivered", failed=1), "queued_at": "s.at", "due_at": "s.at", "stamp": "s.at"}
    sent |= {"webhook": "(SELECT min(id) FROM integration_webhook)", "message_id": "gen_random_uuid()", "failures": "0"}
    copy("integration.Delivery", events, id=event, result=event, **sent)
    answer = {"url": "'https://plant.invalid/'", "status": "200", "detail": "''", "milliseconds": "40"}
    copy("integration.Try", events, id=event, delivery=event, at="s.at", **answer)


def _recalls() -> None:
    """One standard in ten was recalled once, with a year of its work, and each certificate's case is decided."""
    nulls = dict.fromkeys(("opened_by", "job"), "NULL") | {"doubted": "'[]'"}
    findings = "reference s WHERE s.n % 10 = 0 AND s.year = 1"
    copy("auditing.Recall", findings, finding="s.entry", last_good="s.entry + 1", assessed_at="now()", **nulls)
    run(
        "CREATE TEMP TABLE affected AS SELECT a.n, a.found, r.n AS recall FROM approved a"
        " JOIN reference r ON r.entry = a.standard_entry WHERE r.n % 10 = 0 AND r.year = 2"
    )
    verdicts = {"verdict_as_found": "s.found", "verdict_as_left": "''", "outcome": rarely(31, "unchanged", changed=50)}
    rest = {"through": "NULL", "needs_disposition": "true", "comparison": "'{}'"}
    copy("auditing.Impact", "affected s", recall=f"{BASE} + s.recall", certificate=ID, **verdicts, **rest)
    decision = {"decision": f"'{Disposition.Decision.values[0]}'", "reason": "'Decided with the customer'"}
    copy(Disposition, "affected s", impact=ID, decided_by=str(web_seed.user("manager").pk), **decision)


def _trail() -> None:
    """Three entries for each certificate; a real one leaves more."""
    run(
        "CREATE TEMP TABLE step AS SELECT row_number() OVER (ORDER BY id) - 1 AS turn, action, object_type, details"
        " FROM core_auditentry WHERE action IN ('session.opened', 'session.submitted', 'certificate.issued');"
        " ANALYZE step"
    )
    copy(
        "core.AuditEntry",
        "approved s, step",
        id=f"{BASE} + 3 * s.n + turn",
        at="s.at",
        actor="s.technician",
        actor_name=f"'technician-' || greatest(s.technician - {BASE}, 1)",
        action="step.action",
        object_type="step.object_type",
        object_id=f"({ID})::text",
        object_label=f"CASE WHEN turn = 2 THEN s.number ELSE 'S-' || lpad(({ID})::text, 6, '0') END",
        details="step.details",
    )
    run(f"UPDATE core_user SET customer_id = {BASE + 1} WHERE username = 'plant'")  # the largest customer


def visits() -> dict[str, tuple[str, str]]:
    people = {name: web_seed.user(name) for name in ("technician", "manager", "auditor", "plant")}
    return {visit.name: (visit.user.username, visit.address) for visit in every_visit(**people)}
