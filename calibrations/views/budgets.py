"""The page behind one figure of a result: its budget, the reason for its k, and the readings that it came from."""

from collections.abc import Mapping
from typing import Any

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from calibrations.fieldwork import keys
from calibrations.measurement.conformity import printed_tur
from calibrations.models import Evaluation
from calibrations.procedure.frozen import FrozenSheet, function_of, of_each_test, references
from calibrations.procedure.presentation.explanation import is_difference, readings_of, title_of, typed_under
from calibrations.procedure.presentation.listing import REPEATS as ALIASES
from calibrations.procedure.results import figures_of
from calibrations.procedure.runs import Run
from calibrations.record.snapshot import corrections_of
from calibrations.reporting import cells
from calibrations.templatetags.results import budget_link, function_names, run_title, shown_table
from labcal.core import language
from labcal.core.accounts.access import find


@require_safe
def budget(request: HttpRequest, pk: int, stage: str, figure: str) -> HttpResponse:
    evaluation = find(Evaluation.objects.select_related("session__system").defer("records", "setup"), request, pk=pk)
    result = evaluation.results.get(stage)
    figures = dict(figures_of(result)) if result else {}
    if figure not in figures:
        raise Http404
    words = language.localize({"figure": figures[figure], "decision": result["decision"], "phrases": result["phrases"]})
    shown, readings = words["figure"], readings_of(result, figure)
    context = {
        "evaluation": evaluation,
        "session": evaluation.session,
        "stage": run_title(Run.at(stage), function_names(evaluation)),
        "title": language.translate(title_of(result, figure)),
        "figure": shown,
        "model": result.get("model"),
        "rule": words["decision"]["statement"],
        "distribution": cells.distribution_label(shown["distribution"]),
        "probability": f"{100 * shown['p']:.4g}",
        "attained": None if shown["attained"] is None else f"{100 * shown['attained']:.1f}",
        "limits": cells.limits_text(shown, one_sided=is_difference(result, figure)),
        "tur": None if shown["tur"] is None else printed_tur(shown["tur"]),
        "conformance": cells.probability_text(shown["conformance"]),
        "components": [_component(row, evaluation.sheet) for row in shown["components"]],
        "correlation_share": f"{100 * shown['correlation_share']:.1f}" if shown.get("correlation_share") else None,
        "readings": readings and shown_table(readings),
        "corrections": _corrections(evaluation, stage, figure),
        **_neighbours(evaluation, stage, [path for path in figures if path not in ALIASES], figure),
    }
    return render(request, "calibrations/results/budget.html", context)


def _corrections(evaluation: Evaluation, stage: str, figure: str) -> list[dict[str, Any]]:
    """Who changed the values behind a figure, when and why. Both directions count, through the hysteresis."""
    place = typed_under(evaluation.results[stage], figure)
    corrections, run = corrections_of(evaluation.sheet), Run.at(stage)
    under = keys.under(run.stage, function_of(of_each_test(evaluation.sheet)[run.test - 1])["id"])
    return [each for each in corrections if each["key"].startswith((f"{under}:{place}:", "ambient:"))]


def _traced(source: Mapping[str, Any], sheet: FrozenSheet) -> Mapping[str, Any]:
    """A component of a standard that cites no certificate, such as its resolution, gets the one in force that day."""
    listed = [*references(sheet), *sheet["auxiliaries"]]
    used = next((each for each in listed if _served(each, source) and each["history_entry"]), None)
    if used is None or source.get("certificates"):
        return source
    cited = {"id": used["history_entry"], "number": used["certificate"]}
    return {**source, "certificates": [cited | {"laboratory": used["laboratory"], "date": used["date"]}]}


def _served(standard: Mapping[str, Any], source: Mapping[str, Any]) -> bool:
    functions = [each["id"] for each in standard.get("functions", ())] or [0]
    return standard["id"] == source.get("standard_id") and (source.get("function") or 0) in functions


def _component(row: Mapping[str, Any], sheet: FrozenSheet) -> dict[str, Any]:
    code = row["source"]["code"]
    return {
        **row,
        "source": _traced(row["source"], sheet),
        "symbol": row.get("input") or (code if code[1:].isdigit() else ""),
        "shape": cells.distribution_label(row["shape"]),
        "percent": f"{100 * row['share']:.1f}",
    }


def _neighbours(evaluation: Evaluation, stage: str, paths: list[str], current: str) -> dict[str, Any]:
    if current not in paths:
        return {}
    result, link, at = evaluation.results[stage], budget_link(evaluation, stage), paths.index(current)
    return {
        name: {"url": link(paths[index]), "title": language.translate(title_of(result, paths[index]))}
        for name, index in (("previous", at - 1), ("next", at + 1))
        if 0 <= index < len(paths)
    }
