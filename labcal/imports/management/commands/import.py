import math
import shlex
from argparse import ArgumentTypeError
from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from instruments.models import Instrument
from labcal.core.commands import DatabaseCommand
from labcal.core.errors import Fault, Refusal
from labcal.core.tables.grid import MAX_BYTES
from labcal.core.tables.values import ALLOWED_ANSWERS
from labcal.imports import services
from labcal.imports.history import subjects
from labcal.imports.plans import CHANGED, NEW, ROWS_SHOWN, UNCHANGED, Order, Plan
from labcal.imports.readings import session_numbered

ANSWERING = ("encoding", "sheet", "heading_row", "table", "dates", "decimal", "percent", "subheadings")
COUNTED = {"instruments": "rows", "history": "certificates", "readings": "values"}


def pair(text: str) -> tuple[str, str]:
    key, sign, value = text.rpartition("=")
    if not sign:
        raise ArgumentTypeError(f"{text!r} needs an = sign")
    return key.strip(), value.strip()


class Command(DatabaseCommand):
    help = "Import a register, standards' certificates or a session's readings, all or nothing."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("kind", choices=list(services.PLANS))
        parser.add_argument("file", type=Path, help="CSV, XLSX, XLS or ODS; for a history, also a DCC")
        parser.add_argument("--dry-run", action="store_true", help="print what was understood and store nothing")
        parser.add_argument("--customer", default="", metavar="NAME", help="for rows that name none")
        parser.add_argument(
            "--standards", action="store_true", help="instruments: rows of no stated kind are standards"
        )
        parser.add_argument("--instrument", metavar="SERIAL", help="history: the standard, if the file names none")
        parser.add_argument("--session", metavar="NUMBER", help="readings: the session, if the file names none")
        parser.add_argument("--reason", default="", help="readings: why a saved reading changes")
        answers = parser.add_argument_group("answers to what a file leaves open")
        answers.add_argument(
            "--map",
            type=pair,
            action="append",
            default=[],
            metavar="COLUMN=FIELD",
            help="a heading or letter, and a field or 'ignore'",
        )
        answers.add_argument("--dates", choices=ALLOWED_ANSWERS["dates"], help="for 03/04/2025")
        answers.add_argument("--decimal", choices=ALLOWED_ANSWERS["decimal"], help="the decimal mark, for 1,234")
        answers.add_argument("--percent", choices=ALLOWED_ANSWERS["percent"], help="for an MPE of just 0.5 %%")
        answers.add_argument("--subheadings", choices=ALLOWED_ANSWERS["subheadings"], help="for rows of one cell")
        answers.add_argument("--encoding", help="such as cp1252")
        answers.add_argument("--sheet", metavar="NAME")
        answers.add_argument("--heading-row", metavar="NUMBER")
        answers.add_argument("--table", metavar="NUMBER", help="of a DCC that has several")
        answers.add_argument(
            "--answer",
            type=pair,
            action="append",
            default=[],
            metavar="KEY=VALUE",
            help="for one column, as in dates:C=day-first",
        )

    def handle(self, kind: str, file: Path, dry_run: bool, **options: Any) -> None:
        order = Order(
            kind,
            read(file),
            customer=options["customer"].strip(),
            reason=options["reason"],
            answers=answers_in(options),
            shown=math.inf if dry_run else ROWS_SHOWN,
        )
        if options["instrument"]:
            found = subjects.find({"name": options["instrument"], "customer": order.customer})
            order.instrument = found if isinstance(found, Instrument) else None
        if options["session"]:
            order.session = session_numbered(options["session"])
            if order.session is None:
                raise Refusal(f"there is no session {options['session']!r}", "--session")
        plan = services.make_plan(order) if dry_run else services.import_at_once(order, file.name)
        self.report(plan, dry_run=dry_run)
        if not plan.sound:
            raise Refusal(faults=[Fault(key, printable(text)) for key, text in (*plan.faults(), *questions(plan))])

    def report(self, plan: Plan, *, dry_run: bool) -> None:
        report = plan.report()
        for row in report["preview"] if dry_run else ():
            cells = (
                f"{heading}={cell}" for heading, cell in zip(report["headings"], row["cells"], strict=True) if cell
            )
            parts = filter(None, (row["title"], *cells, row["details"]))
            self.stdout.write(printable(f"{row['action']}: {' | '.join(parts)}"))
        for text in (*report["warnings"], *report["notes"]):
            self.stdout.write(printable(f"note: {text}"))
        if plan.sound:
            counts = ", ".join(f"{plan.counts[action]} {action}" for action in (NEW, CHANGED, UNCHANGED))
            self.stdout.write(
                f"{COUNTED[plan.order.kind]}: {counts}" + (" (dry run: nothing stored)" if dry_run else "")
            )


def read(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            return stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise Refusal(f"cannot read {path}: {error.strerror}") from None


def answers_in(options: dict[str, Any]) -> dict[str, str]:
    answers = {key: options[key] for key in ANSWERING if options[key]}
    answers |= {f"column:{column}": field for column, field in options["map"]} | dict(options["answer"])
    return answers | ({"kind": "standard"} if options["standards"] else {})


def questions(plan: Plan) -> list[Fault]:
    """Each question with the options that answer it."""
    asked = []
    for key, question in plan.questions.items():
        topic = key.partition(":")[0]
        options = (
            f"--{topic} {shlex.quote(value)}" + (f" ({label})" if label != value else "")
            for value, label in question.choices.items()
        )
        asked.append(Fault("", f"{question.text} Answer with {' or '.join(options)}"))
    return asked


def printable(text: str) -> str:
    """One line, with nothing in it that a terminal would obey."""
    return text if text.isprintable() else "".join(char if char.isprintable() else " " for char in text)
