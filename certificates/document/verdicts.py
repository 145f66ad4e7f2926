"""The verdict of each stage, and of each function where there are several."""

from reportlab.platypus import Flowable

from calibrations.measurement.results import LargestError, Result
from calibrations.procedure import VERDICTS, runs, worst
from calibrations.procedure.presentation import Cell, Table, listing, verdict_label
from calibrations.reporting import cells
from certificates import statements
from certificates.content import STAGES, Content, final_result, function_name, parts
from certificates.document.parts import Verdict, columns, lines
from certificates.statements.wording import Wording
from labcal.core import pdf
from labcal.core.plain.phrases import Phrase, say

_SIZE = 8.2
# More would push the signature off the front page.
FEW_FUNCTIONS = 6


def boxes(content: Content, words: Wording) -> list[Flowable]:
    verdicts = runs.verdicts(content["results"])
    width, names = pdf.WIDTH / len(verdicts), list(map(function_name, parts(content)))
    blocks: list[list[Flowable]] = []
    for stage, verdict in verdicts.items():
        results = runs.in_stage(content["results"], stage)
        said = _figures(results[0], words) if len(results) == 1 else _count(results, names, words)
        blocks.append(
            [
                lines(words(STAGES[stage]), width - 16, size=7.5, color=pdf.MUTED),
                Verdict(verdict, words(verdict_label(verdict) if verdict else say("No statement of conformity"))),
                lines("\n".join(said), width - 16, size=_SIZE),
            ]
        )
    everything = (0, 0), (-1, 0)
    style = [
        ("BACKGROUND", *everything, pdf.TINT),
        ("LINEBEFORE", (1, 0), (-1, 0), 4, "white"),
        *((f"{side}PADDING", *everything, 8 if side == "LEFT" else 5) for side in ("LEFT", "TOP", "BOTTOM")),
    ]
    return columns(blocks, [width] * len(blocks), style)


def _figures(result: Result, words: Wording) -> list[str]:
    said = [statements.uncertainty_range(result, words)]
    if largest := listing.largest_error(result):
        error = words.quantity(largest["reported"]["value"], largest["unit"])
        nominal = words.quantity(largest["nominal"], result["unit"])
        if share := _percent_of_span(result, largest):
            error = words(say("{error} ({percent} % of span)", error=error, percent=share))
        if read := largest.get("as_read"):
            shown = words.quantity(read["reported"], read["unit"])
            nominal = words(say("{nominal}, where it showed {shown}", nominal=nominal, shown=shown))
        said.insert(0, words(say("Largest error: {error} at {nominal}", error=error, nominal=nominal)))
    if decisive := listing.decisive_difference(result):
        value = words.quantity(decisive.figure["reported"]["value"], decisive.figure["unit"] or "")
        said.insert(0, words(say("Decided by {figure}, {value}", figure=decisive.label, value=value)))
    return said


def _percent_of_span(result: Result, largest: LargestError) -> str | None:
    errors = (point[largest["direction"]] for point in result["points"] if point["nominal"] == largest["nominal"])
    return next((error["reported"].get("percent_span") for error in errors if error and "output" in error), None)


def _count(results: list[Result], names: list[str], words: Wording) -> list[str]:
    """How many functions have each verdict, and which they are if few do not pass."""
    groups: dict[str | None, list[str]] = {}
    for result, name in zip(results, names, strict=True):
        groups.setdefault(listing.measured_verdict(result), []).append(name)
    differs = worst(groups) != worst(result["verdict"] for result in results)
    said = [words(say("The verdict is decided by the item's condition, above."))] if differs else []
    for verdict in (each for each in (*reversed(VERDICTS), None) if each in groups):
        label, own = verdict_label(verdict) if verdict else say("Not judged"), groups[verdict]
        counted = words(say("{verdict}: {count} of {total} functions", verdict=label, count=len(own), total=len(names)))
        said.append(f"{counted} ({'; '.join(own)})" if verdict != "pass" and len(own) <= 3 else counted)
    return said


def by_function(content: Content) -> Table:
    """A function that was not repeated has nothing under As left."""
    rows = [
        [Cell(function_name(part)), _range(part), *(cell for stage in STAGES for cell in _outcome(part, stage))]
        for part in parts(content)
    ]
    headings = [say("Function"), say("Range")]
    headings += [say("Largest error as found"), STAGES["as_found"], say("Largest error as left"), STAGES["as_left"]]
    return cells.table("functions", say("Summary by function"), headings, rows)


def _range(part: Content) -> Cell:
    result = final_result(part["results"])
    low, high = map(cells.decimal, result["range"])
    return Cell(say("{low} to {high}", low=low, high=Phrase("{value} {unit}", {"value": high, "unit": result["unit"]})))


def _outcome(part: Content, stage: str) -> list[Cell]:
    result = part["results"].get(stage)
    verdict = cells.verdict_cell(listing.measured_verdict(result) if result else None)
    if not (result and (largest := listing.largest_error(result))):
        return [Cell(cells.NOTHING), verdict]
    values = {"error": largest["reported"]["value"], "unit": largest["unit"], "scale": result["unit"]}
    return [
        Cell(say("{error} {unit} at {nominal} {scale}", nominal=cells.decimal(largest["nominal"]), **values)),
        verdict,
    ]
