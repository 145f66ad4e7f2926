from calibrations.models.competence import Authorisation, Quantity, ScopeLine
from calibrations.models.datasheet import DataSheet, DataSheetVersion, ItemSheet
from calibrations.models.entry import Entry
from calibrations.models.evaluation import Evaluation
from calibrations.models.session import STAGES, Equipment, Session

__all__ = [
    "STAGES",
    "Authorisation",
    "DataSheet",
    "DataSheetVersion",
    "Entry",
    "Equipment",
    "Evaluation",
    "ItemSheet",
    "Quantity",
    "ScopeLine",
    "Session",
]
