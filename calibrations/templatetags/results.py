"""`{% results evaluation %}`: every stage's tables and plots, with each figure linked to its budget."""

from collections.abc import Callable, Mapping
from typing import Any

from django import template
from django.urls import reverse

from calibrations.models import Evaluation
from calibrations.models.session import STAGES
from calibrations.procedure import presentation
from calibrations.procedure.frozen import function_of, of_each_test
from calibrations.procedure.presentation import Cell, ErrorPlot, Table, listing
from calibrations.procedure.presentation.explanation import owner_of, title_of
from calibrations.procedure.runs import Run, runs
from calibrations.reporting.cells import paddings
from calibrations.result_charts import error_chart, step_chart
from labcal.core import language

register = template.Library()
Link = Callable[[str], str]
_FEW = 3


@register.inclusion_tag("calibrations/results/results.html")
def results(evaluation: Evaluation, warnings: bool = True) -> dict[str, Any]:
    """A page that lists the warnings in its own way passes `warnings=False`."""
    documents: dict[str, Any] = evaluation.results
    names, found = function_names(evaluation), list(runs(documents))
    # Of many functions, only those that call for a look are opened.
    stages = [
        _stage(evaluation, run.key)
        | {"title": run_title(run, names), "folded": len(names) > _FEW and _is_plain(result, warnings)}
        for run, result in found
    ]
    return {"stages": stages, "show_warnings": warnings}


def _is_plain(result: Mapping[str, Any], warnings: bool) -> bool:
    return result["verdict"] in (None, "pass") and not (warnings and result["warnings"])


def function_names(evaluation: Evaluation) -> list[str]:
    return [function_of(each)["name"] for each in of_each_test(evaluation.sheet)]


def run_title(run: Run, names: list[str]) -> str:
    return " · ".join(filter(None, (names[run.test - 1], str(STAGES[run.stage]))))


@register.filter
def decimals(text: str) -> str:
    """Text made of numbers, such as "±0.25", with the reader's decimal mark."""
    return text.replace(".", language.decimal_mark())


def budget_link(evaluation: Evaluation, stage: str) -> Link:
    # A page has hundreds of these, so the route is looked up once.
    before, _, after = reverse("calibrations:budget", args=[evaluation.pk, stage, "figure"]).rpartition("figure")
    return lambda figure: f"{before}{figure}{after}"


def shown_table(table: Table, link: Link | None = None) -> dict[str, Any]:
    """A table in the reader's language, as results/table.html takes it."""

    def cell(source: Cell, padding: str) -> dict[str, Any]:
        text = decimals(source.text) if source.kind == "number" else language.translate(source.text)
        url = link(source.figure) if link and source.figure else ""
        shown = {"text": text, "kind": source.kind, "url": url, "verdict": source.verdict, "mark": source.mark}
        return shown | {"padding": decimals(padding)}

    columns = list(zip(*table.rows, strict=True))
    numeric = [all(source.kind == "number" for source in column) for column in columns]
    padded = zip(*map(paddings, columns), strict=True)
    return {
        "key": table.key,
        "title": language.translate(table.title),
        "headings": list(zip(map(language.translate, table.headings), numeric, strict=True)),
        "rows": [list(map(cell, row, room)) for row, room in zip(table.rows, padded, strict=True)],
        "notes": [language.translate(note) for note in table.notes],
    }


def _stage(evaluation: Evaluation, stage: str) -> dict[str, Any]:
    result, record, link = evaluation.results[stage], evaluation.records[stage], budget_link(evaluation, stage)
    said = {key: result[key] for key in ("warnings", "acknowledge", "decision", "phrases")}
    words = language.localize(said)
    tables = [
        shown_table(each, link) | _chart(each, result, link) for each in presentation.tables(result, record=record)
    ]
    return {
        "key": stage,
        "verdict": result["verdict"],
        "rule": words["decision"]["statement"],
        "remarks": [language.translate(remark) for remark in presentation.remarks(result, record)],
        "largest": listing.largest_error(result),
        "unit": result["unit"],
        "method_version": result["method_version"],
        "acknowledge": words["acknowledge"],
        "warnings": [warning for warning in words["warnings"] if warning not in words["acknowledge"]],
        "tables": tables,
    }


def _chart(table: Table, result: Mapping[str, Any], link: Link) -> dict[str, Any]:
    if isinstance(table.plot, ErrorPlot):
        chart = error_chart(table.plot)
        _link_marks([mark for series in chart["series"] for mark in series["marks"]], result, link)
        return {"error_chart": chart}
    if table.plot:
        chart = step_chart(table.plot)
        _link_marks(chart["marks"], result, link)
        return {"step_chart": chart}
    return {}


def _link_marks(marks: list[dict[str, Any]], result: Mapping[str, Any], link: Link) -> None:
    for mark in marks:
        owner, key = owner_of(result, mark["figure"])
        figure, name = owner[key], language.translate(title_of(result, mark["figure"]))
        stated = decimals("{value} ± {U}".format_map(figure["reported"]))
        mark |= {"url": link(mark["figure"]), "title": f"{name}: {stated} {figure['unit']}"}
