"""Certificates, made through the services. Further keyword arguments are those of `computed_session`."""

from certificates import services
from certificates.models import Certificate
from labcal.core import jobs
from tests.builders import PASSWORD
from tests.calibrations.builders import compute, computed_session, fill


def approve(session, manager, *, render=True, **options):
    """Approve a computed session, acknowledging its warnings, and do the worker's part unless `render` is false."""
    session.refresh_from_db()
    options = {"digest": session.evaluation.digest, "password": PASSWORD, "acknowledge": True} | options
    return _finished(services.approve(session=session, by=manager, **options), render)


def issued_certificate(technician, manager, system=None, *, render=True, **options):
    """On the default gauge `error` 1 passes, 5 is undecided and 8 fails."""
    return approve(computed_session(technician, system, **options), manager, render=render)


def amend_details(certificate, manager, details=None, *, render=True, **options):
    details = {"customer.address": "3 Corrected Lane"} if details is None else details
    options = {"reason": "The address was wrong.", "password": PASSWORD} | options
    return _finished(services.amend(certificate=certificate, details=details, by=manager, **options), render)


def amend_readings(certificate, technician, manager, error=2, *, render=True, reason="Readings were miscopied."):
    session = services.reopen(certificate=certificate, reason=reason, by=manager)
    compute(fill(session, technician, error), technician)
    return approve(session, manager, render=render, reason=reason)


def pdf_of(certificate):
    return Certificate.objects.get(pk=certificate.pk).rendition.pdf.read()


def _finished(certificate, render):
    if render:
        jobs.run_pending()
    return Certificate.objects.get(pk=certificate.pk)
