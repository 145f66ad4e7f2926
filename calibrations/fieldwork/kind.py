"""The questions that a kind of test answers while a session is worked on. What it has no answer to, it leaves."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

from django.utils.translation import gettext as _

from calibrations.fieldwork.layout import Laid, Section, Typed, Values
from calibrations.fieldwork.options import Options, declared_on
from calibrations.fieldwork.questions import AtPoint, Question, ask
from calibrations.fieldwork.rig import Guides, Rig
from calibrations.fieldwork.sides import Side
from calibrations.fieldwork.stops import Stop
from calibrations.fieldwork.tables import Table
from calibrations.fieldwork.test import Test
from instruments.models import Instrument
from labcal.core.fields import DocumentField
from labcal.core.plain.errors import Fault

Json = dict[str, Any]


class Helping(NamedTuple):
    """An instrument that a test uses beside its standards, the option that names it, and what it may be."""

    option: str
    instrument: Instrument
    kinds: Sequence[str]


class Located(NamedTuple):
    """A fault of a record: the option or the sheet's key to mend, and the words that say where it lies."""

    key: str
    words: Sequence[str]


class Keyed(NamedTuple):
    """One value of a reading that came by name: that name, its key on the sheet, and itself."""

    name: str
    key: str
    value: Any


class Finding(NamedTuple):
    """What a section's saved readings show: the value that they give its `outcome`, and that in a sentence."""

    value: str
    is_good: bool
    words: str


class Fieldwork:
    """Each kind's folder has one, as `FIELDWORK` in `fieldwork.py`. `name` is the kind's."""

    name: ClassVar[str]
    options: ClassVar[type[Options]] = Options
    # Whether it gives a test's points. Of those that do, the first to claim a test has it; the others join any.
    leads: ClassVar[bool] = False
    # The options of others that a test cannot have while this kind leads it.
    excludes: ClassVar[Collection[str]] = ()

    def claims(self, test: Test) -> bool:
        return False

    # What is set up, and is that sound?

    def usual(self, test: Test) -> None:
        """Set what a new test starts with, where that is not an option's default."""

    def questions(self, test: Test) -> Iterable[Question]:
        """For the set-up form. By default, each of its options that is one plain value."""
        return self._plainly(test, of_the_item=False)

    def questions_of_the_item(self, test: Test) -> Iterable[Question]:
        """The same of the options that a session has once. `test` is its first."""
        return self._plainly(test, of_the_item=True)

    def _plainly(self, test: Test, *, of_the_item: bool) -> Iterator[Question]:
        plain = (each for each in declared_on(self.options) if not isinstance(each.field, DocumentField))
        return (ask(test, each) for each in plain if each.of_the_item == of_the_item)

    def at_points(self, rig: Rig) -> Iterable[AtPoint]:
        """What the technician may choose by hand at each point, beside the standards' ranges."""
        return ()

    def settle(self, test: Test, before: Test, given: Collection[str]) -> None:
        """Tidy the options that were `given`, and set what follows from them. It may refuse."""

    def places(self, test: Test) -> Iterable[str]:
        """The values of the scale at which it needs the standards."""
        return ()

    def sides(self, test: Test, places: Sequence[str]) -> Iterable[Side]:
        """The kind that leads gives at least that of `standards`."""
        return ()

    def helping(self, test: Test) -> Iterable[Helping]:
        return ()

    def faults(self, rig: Rig) -> Iterable[Fault]:
        return ()

    def facts(self, test: Test) -> Iterable[tuple[str, str]]:
        """Its set-up in labels and words, for the session's page."""
        return ()

    # What is its record?

    def plan(self, rig: Rig, record: Json) -> None:
        """Add all but the readings."""

    def fill(self, rig: Rig, record: Json, typed: Typed, under: str) -> None:
        """Add the readings of the record's stage, whose keys begin with `under`."""

    def locate(self, key: str, record: Json, under: str) -> Located | None:
        """For a key of its own in a record. `under` is empty while the record is only planned."""
        return None

    # What must be read, and in what order?

    def basis(self, guides: Guides) -> Json:
        """All that its sections need, to be stored with the session."""
        return {}

    def on_arrival(self, laid: Laid) -> Iterable[Section]:
        """Of the first test alone, ahead of the ambient conditions."""
        return ()

    def before_runs(self, laid: Laid) -> Iterable[Section]:
        return ()

    def sections(self, laid: Laid, stage: str) -> Iterable[Section]:
        return ()

    def tables(self, laid: Laid, section: Section) -> Iterable[Table]:
        """One of its sections, as the desk, the paper and the tablet set it out."""
        return ()

    def stops(self, laid: Laid, section: Section) -> Iterable[Stop]:
        """The same, in the order of the work. A number that has no stop is asked for last, by its label."""
        return ()

    def finding(self, laid: Laid, section: Section, values: Values) -> Finding | None:
        return None

    def meanings(self, laid: Laid, section: Section) -> Iterable[tuple[str, Any]]:
        """By key, what must stay the same for a typed number to mean the same, beside the scale and the unit.

        For a key that is no measurement, it is all that must stay the same.
        """
        return ()

    def problems(self, laid: Laid, section: Section, values: Values, faulty: Collection[str]) -> Iterable[Fault]:
        """Between the fields of one of its sections. Those in `faulty` have a fault of their own."""
        return ()

    def keyed(self, laid: Laid, under: str, reading: Mapping[str, Any]) -> list[Keyed] | None:
        """For a reading of its own that names its point, and not its key."""
        return None

    # What does the approver, and the certificate, learn beside the results?

    def noted(self, test: Test, laid: Laid, record: Json, typed: Typed) -> Json:
        """Its keys of the frozen sheet. Every kind is asked, whether or not it takes part."""
        return {}

    def untested(self, test: Test) -> Iterable[str]:
        """The names of what the item is there to do, and the test left out. The verdict would be taken to cover it."""
        return ()

    def cautions(self, test: Test, laid: Laid, values: Values) -> Iterable[str]:
        return ()


def not_negative(holder: object, *names: str) -> Iterator[Fault]:
    return (Fault(name, _("It cannot be negative.")) for name in names if (getattr(holder, name) or 0) < 0)


def unused(holder: object, message: str, *names: str) -> Iterator[Fault]:
    """A figure that would silently take no part in the results."""
    return (Fault(name, message) for name in names if getattr(holder, name) not in (None, "", [], {}))


def only_first(test: Test, holder: object, *names: str) -> Iterator[Fault]:
    """For what belongs to the item as a whole, or to the chain of its elements."""
    message = _("Only the test of the item's first function can have this.")
    return (Fault(name, message) for name in names if test.key and getattr(holder, name))
