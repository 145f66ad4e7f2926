"""Sharing out the standards that a set-up names among the tests, and sides, that have none of their own."""

from collections.abc import Collection, Sequence

from django.utils.translation import gettext as _

from calibrations.fieldwork.kinds import rig_of
from calibrations.fieldwork.test import Test
from calibrations.record.faults import of_test
from labcal.core.plain.errors import Refusal


def share_out(proposed: Sequence[tuple[Test, Collection[str]]]) -> None:
    """Each test comes with the names of the options that were given for it.

    A side takes the one named standard that could serve it; where several could, someone must choose. So a calibrator,
    or a gauge and a multimeter, need be named only once. One that serves elsewhere and cannot serve the first test's
    input is taken off its list.
    """
    tests = [test for test, _given in proposed]
    sides = [(side, given) for test, given in proposed for side in rig_of(test).sides.values() if side.unit]
    named = list(dict.fromkeys(each for side, _given in sides for each in side.instruments))
    taken = set()
    for side in (side for side, given in sides if not side.instruments and side.option not in given):
        able = side.best_suited(named)
        if len(able) > 1:
            with of_test(side.test, tests):
                message = _("Any of these could serve here. Say which: %(names)s.")
                raise Refusal(message % {"names": ", ".join(map(str, able))}, side.option)
        # One of the right quantity that cannot serve is taken too, so that its refusal says why.
        side.test.values[side.option] = able or [each for each in named if side.choices(each)][:1]
        taken.update(side.test.values[side.option])
    if taken and (first := sides[0][0]).instruments:
        parts, able = first.test.standard_ranges, first.best_suited(first.instruments)
        kept = [each for each in first.instruments if each not in taken or str(each.pk) in parts or each in able]
        first.test.values[first.option] = kept or [each for each in first.instruments if first.choices(each)][:1]
