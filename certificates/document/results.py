"""The results: every table and plot on a full certificate, one table for each run on a simplified one."""

from collections.abc import Iterator, Sequence

from reportlab.platypus import CondPageBreak, Flowable, Spacer

from calibrations.procedure import presentation
from calibrations.procedure.presentation import ErrorPlot, Table
from certificates import statements
from certificates.content import STAGES, Content, function_name, parts, stages
from certificates.document.parts import facts, heading, height_of, lines, note
from certificates.document.plots import ErrorChart, StepChart
from certificates.document.tables import fitted
from certificates.document.verdicts import FEW_FUNCTIONS, by_function
from certificates.statements.across import sorted_out
from certificates.statements.method import method_of_a_test, not_assessed_by_a_test
from certificates.statements.wording import Wording
from labcal.core import pdf
from labcal.core.plain.phrases import say

_WHOLE_UP_TO = 420  # a table that is no taller stays on one page
_END_MARK = 20


def results(content: Content, words: Wording) -> Iterator[Flowable]:
    if content["style"] == "full":
        yield CondPageBreak(450)  # a new page, unless the front has run over and left most of one free
    tests = parts(content)
    if len(tests) == 1:
        yield from _by_stage(content, words)
    else:
        if len(tests) > FEW_FUNCTIONS:
            summary = by_function(content)
            yield from _table(summary, [heading(words(summary.title), size=13)], words)
        yield from _by_function(content, words)
    end = words(say("End of the certificate") if content["number"] else say("End of the draft"))
    yield lines(f"— {end} —", font=pdf.BOLD, color=pdf.MUTED, align="C", before=8)


def _tables(part: Content, stage: str) -> list[Table]:
    result, record = part["results"][stage], part["records"][stage]
    if part["style"] != "full":
        return [presentation.summary_table(result, record)]
    tables = list(presentation.tables(result, detail=False, record=record))
    # What was found of the item as a whole, and not looked at again, is printed once.
    found = _tables(part, "as_found") if stage == "as_left" and "as_found" in part["results"] else []
    return [table for table in tables if not (table.of_the_item and table in found)]


def _by_stage(content: Content, words: Wording) -> Iterator[Flowable]:
    full, runs = content["style"] == "full", stages(content["results"])
    for stage, _result in runs:
        name = say("Results as left") if stage == "as_left" else say("Results as found")
        titles: list[Flowable] = [heading(words(name), size=13 if full else 9.5)]
        for table in _tables(content, stage):
            if full:
                # A table that starts a page is far from its run's heading, and the two runs look alike.
                run = f" · {words(STAGES[stage])}" if len(runs) > 1 and not titles else ""
                titles.append(heading(words(table.title) + run, color=pdf.INK, size=9))
            yield from _table(table, titles, words)
            titles = []
            if isinstance(table.plot, ErrorPlot):
                yield ErrorChart(table.plot, words)
            elif table.plot:
                yield StepChart(table.plot, words)


def _by_function(content: Content, words: Wording) -> Iterator[Flowable]:
    """Without plots of the errors, which would take most of the pages."""
    full = content["style"] == "full"
    whole: list[Flowable] = []
    methods, gaps = (sorted_out(each, content, words).own for each in (method_of_a_test, not_assessed_by_a_test))
    for part, method, gap in zip(parts(content), methods, gaps, strict=True):
        name, said = (
            function_name(part),
            [*_of_a_function(part, words), (say("Method"), method), (say("Not covered"), gap)],
        )
        titles: list[Flowable] = [heading(name, size=12 if full else 9.5), facts(words, said)]
        for stage, _result in stages(part["results"]):
            for table in _tables(part, stage):
                title = [words(table.title) if full else "", words(STAGES[stage])]
                if table.of_the_item:
                    whole += _table(table, [heading(" · ".join(title), size=12)], words)
                    continue
                where = " · ".join(filter(None, ("" if titles else name, *title)))
                yield from _table(table, [*titles, heading(where, color=pdf.INK, size=9 if full else 8)], words)
                titles = []
                if table.plot and not isinstance(table.plot, ErrorPlot):
                    yield StepChart(table.plot, words)
    yield from whole


def _of_a_function(part: Content, words: Wording) -> list[tuple[str, str]]:
    said = {
        say("Range"): statements.scale,
        say("Input signal"): statements.injected_signal,
        say("Output signal"): statements.output_signal,
        say("MPE"): statements.limits,
        say("Hysteresis limit"): statements.hysteresis_limit,
        say("Standards"): statements.standards,
    }
    return [(label, statement(part, words)) for label, statement in said.items()]


def _table(table: Table, titles: list[Flowable], words: Wording) -> Iterator[Flowable]:
    notes = [note(words(text)) for text in table.notes]
    for piece in fitted(table, words):
        yield from _together([*titles, piece], notes)
        titles = [Spacer(0, 6)]
    yield from notes


def _together(flowables: list[Flowable], notes: Sequence[Flowable]) -> list[Flowable]:
    """Start a page if that keeps a table whole, with its title, its notes and the end mark that may follow."""
    height = height_of([*flowables, *notes])
    return [CondPageBreak(height + _END_MARK if height < _WHOLE_UP_TO else 160), *flowables]
