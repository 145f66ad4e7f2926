"""A certificate's statements in the active language, for the pages and the API."""

from django.utils import translation
from django.utils.translation import gettext as _

from certificates import statements
from certificates.content import Content
from certificates.statements.traceability import SHOWN, gaps, standing


def wording(content: Content) -> statements.Wording:
    return statements.Wording(content | {"language": translation.get_language() or "en"}, translation.gettext)


def facts_of(content: Content) -> list[tuple[str, str]]:
    """Labels and texts, as the certificate's front has them."""
    words = wording(content)
    said = {
        _("Range"): statements.scale,
        _("Input signal"): statements.injected_signal,
        _("Output signal"): statements.output_signal,
        _("Sensor"): statements.sensor,
        _("Condition"): statements.condition,
        _("MPE"): statements.limits,
        _("Source of the limits"): statements.source_of_limits,
        _("Not covered"): statements.not_assessed,
        _("Accredited scope"): statements.scope,
        _("Place"): statements.place,
    }
    return [(label, text) for label, statement in said.items() if (text := statement(content, words))]


def shortcomings(content: Content) -> list[str]:
    """What a certificate will have to do without, and could still be given before it is signed."""
    sheet, found = content["sheet"], []
    if standing(content) != SHOWN:
        found.append(" ".join([_("The chain of traceability has gaps."), *gaps(content, wording(content))]))
    if sheet["place"] != "laboratory" and not sheet["place_detail"] and not statements.site_address(content):
        found.append(_("The place of calibration has no address. Give the site one, or say where in the set-up."))
    if statements.accreditation(content) and not (sheet.get("scope") or {}).get("defined", True):
        found.append(
            _("The certificate cites the accreditation, but no scope is recorded to check its results against.")
        )
    return found
