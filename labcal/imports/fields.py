"""A field that a column can fill, and the headings by which it is known."""

from collections.abc import Iterable
from typing import NamedTuple

from django.utils.translation import get_language

from labcal.core.tables.table import Vocabulary
from labcal.core.tables.values import TEXT


class Field(NamedTuple):
    """Both headings are here rather than in the catalogue: a file in either language is read in any language."""

    name: str
    english: str
    spanish: str
    kind: str = TEXT
    others: str = ""  # further headings, with | between them

    @property
    def label(self) -> str:
        return self.spanish if (get_language() or "").startswith("es") else self.english


class Fields(dict[str, Field]):
    def __init__(self, fields: Iterable[Field]) -> None:
        super().__init__((field.name, field) for field in fields)
        self.kinds = {name: field.kind for name, field in self.items()}
        self.vocabulary = Vocabulary(
            {name: [each.english, each.spanish, *filter(None, each.others.split("|"))] for name, each in self.items()}
        )

    def labels(self, names: Iterable[str]) -> list[str]:
        return [self[name].label for name in names]


def words(**spellings: str) -> dict[str, str]:
    """A choice's folded spellings: `in_service="active|activo"` maps both, and its own name, to "in-service"."""
    return {
        spelling: name.replace("_", "-")
        for name, others in spellings.items()
        for spelling in [name.replace("_", " "), *filter(None, others.split("|"))]
    }


CUSTOMER = Field("customer", "Customer", "Cliente", others="client|customer name|company|empresa|owner|propietario")
TAG = Field("tag", "Tag", "Tag", others="tag no|tag name|position|posición|etiqueta|loop|lazo|kks|functional location")
MAKE = Field("make", "Make", "Marca", others="manufacturer|brand|maker|mfr|mfg|vendor|fabricante")
MODEL = Field("model", "Model", "Modelo", others="model no|no modelo|mod")
SERIAL = Field(
    "serial", "Serial number", "Número de serie", others="serial|sn|s/n|ser no|serie|n/s|ns|no serial|no fábrica"
)
CODE = Field(
    "code",
    "Inventory code",
    "Código de inventario",
    others="id|asset|asset no|asset id|asset tag|inventory no|equipment id|equipment no|instrument id|código|"
    "código interno|código equipo|no inventario|identificación",
)
