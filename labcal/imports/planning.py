"""From an order to its plan."""

from collections.abc import Mapping

from django.utils.translation import gettext as _

from certificates import dcc
from labcal.core.plain.errors import Refusal
from labcal.core.tables.grid import Unclear
from labcal.core.tables.table import Problem
from labcal.core.tables.values import ALLOWED_ANSWERS
from labcal.imports import rejected
from labcal.imports.history import places
from labcal.imports.history.digital import DigitalPlan
from labcal.imports.history.plan import HistoryPlan
from labcal.imports.memory import WORD_TOPICS
from labcal.imports.models import Import
from labcal.imports.plans import Order, Plan
from labcal.imports.readings import ReadingsPlan
from labcal.imports.register.columns import ANSWERS as REGISTER_ANSWERS
from labcal.imports.register.plan import RegisterPlan

PLANS: dict[str, type[Plan]] = {"instruments": RegisterPlan, "history": HistoryPlan, "readings": ReadingsPlan}
MOST_ANSWERS = 500
CHOICES = {rejected.KEY: (rejected.SKIP,), **REGISTER_ANSWERS, **places.ANSWERS}
TOPICS = (
    *ALLOWED_ANSWERS,
    *WORD_TOPICS,
    *CHOICES,
    "encoding",
    "sheet",
    "heading_row",
    "table",
    "column",
    "field",
    "unit",
    "every",
    "trust",
    "function",
    "piece",
    "data_sheet",
)
# Leaving rows out can bring others' problems to light.
_MOST_ROUNDS = 5


def make_plan(order: Order) -> Plan:
    """What the import would do. It writes nothing."""
    check_answers(order.answers)
    plan = _attempt(order, [])
    for _round in range(_MOST_ROUNDS if order.answers.get(rejected.KEY) == rejected.SKIP else 0):
        if not plan.can_leave_out:
            break
        left_out = [*plan.left_out, *rejected.with_companions(plan.problems, plan.together() or ())]
        del plan  # before the next is made, which may be as large
        plan = _attempt(order, left_out)
    return plan


def _attempt(order: Order, left_out: list[Problem]) -> Plan:
    digital = order.kind == Import.Kind.HISTORY and dcc.looks_like_xml(order.content)
    plan = DigitalPlan(order) if digital else PLANS[order.kind](order)
    plan.left_out = left_out
    try:
        plan.make()
    except Unclear as unclear:
        plan.questions[unclear.question.key] = unclear.question
    except Refusal as refusal:
        plan.problems += [Problem(0, "", fault.message) for fault in refusal.faults]
    plan.conclude()
    return plan


def check_answers(answers: Mapping[str, str]) -> None:
    if len(answers) > MOST_ANSWERS or any(len(key) + len(text) > 300 for key, text in answers.items()):
        raise Refusal(_("There are too many answers, or one is too long."), "answers")
    for key, text in answers.items():
        topic = key.partition(":")[0]
        allowed = ("standard", "element") if key == "kind" else CHOICES.get(topic, (text,))
        if topic not in TOPICS or text not in allowed:
            raise Refusal(_("“%(answer)s” answers no question.") % {"answer": f"{key}={text}"}, "answers")
