"""A session's layout as a tablet gets it. The tablet may still run the scripts of release 1.0."""

from calibrations import sheet
from calibrations.fieldwork.layout import Section
from calibrations.fieldwork.stops import in_words
from calibrations.models import Session
from calibrations.sheet.sections import Layout


def for_a_tablet(session: Session) -> Layout:
    """Today's scripts go by a section's `stops`. Those of 1.0 go by its `steps`, and take them all for an indication
    on the item's only scale. Where that is untrue they get plain fields, with no error and no value suggested."""
    layout = sheet.layout(session)
    if layout["tests"][1:] or "output" in layout["system"]:
        layout["sections"] = [_without_steps(each) if each["steps"] else each for each in layout["sections"]]
    return layout


def _without_steps(section: Section) -> Section:
    said = {stop["key"]: in_words(stop["prompt"]) for stop in section["stops"]}
    fields = [field | {"help": said.get(field["key"], field["help"])} for field in section["fields"]]
    return section | {"kind": "readings", "steps": [], "fields": fields}
