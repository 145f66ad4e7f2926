import smtplib
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from django.db import connection
from django.utils import timezone

from labcal.core import jobs, services
from labcal.core.models import Job
from labcal.integration import digest
from labcal.integration.models import DigestDay
from tests.calibrations.builders import computed_session
from tests.instruments.builders import add_certificate, days_ago, make_standard, make_system
from tests.integration.builders import make_order


@pytest.fixture(autouse=True)
def with_mail(settings, manager, technician):
    settings.EMAIL_ENABLED = True
    for user in (manager, technician):
        services.update_user(user=user, by=None, email=f"{user.username}@example.org")


def sweep():
    jobs.sweep()
    jobs.run_pending()


def test_managers_get_what_is_due_and_what_waits_once_a_day(technician, mailoutbox):
    waiting = computed_session(technician)
    make_order(make_system(None, tag="LATE-1", due_date=days_ago(3)), "000900", due_date=days_ago(-2))
    make_system(None, tag="FAR-1", due_date=days_ago(-200))
    add_certificate(None, make_standard(None, certified=False, description="Deadweight"), date=days_ago(360))
    sweep(), sweep()
    [mail] = mailoutbox
    assert mail.to == ["manager@example.org"]
    assert all(text in mail.body for text in (waiting.number, "Overdue since", "LATE-1", "000900", "Deadweight"))
    assert "FAR-1" not in mail.body
    DigestDay.objects.update(date=timezone.localdate() - timedelta(days=1))
    sweep()
    assert len(mailoutbox) == 2


def test_a_long_list_is_cut_and_counted(mailoutbox, customer, monkeypatch):
    monkeypatch.setattr(digest, "SHOWN", 1)
    for _ in range(3):
        make_system(None, customer, due_date=days_ago(1))
    sweep()
    assert "(3)" in mailoutbox[0].body and "…and 2 more" in mailoutbox[0].body


def test_nothing_is_sent_without_smtp_or_with_nothing_to_say(settings, mailoutbox):
    settings.EMAIL_ENABLED = False
    sweep()
    assert not Job.objects.exists()
    settings.EMAIL_ENABLED = True
    sweep()
    assert Job.objects.get().result == {"sent": False} and not mailoutbox


def test_a_mail_server_that_is_down_fails_the_job_with_its_cause(monkeypatch):
    def down(*arguments):
        raise smtplib.SMTPServerDisconnected("gone")

    make_system(None, due_date=days_ago(1))
    monkeypatch.setattr(digest, "send_mail", down)
    sweep()
    assert Job.objects.get().faults[0].message == "The mail server did not take the digest: gone"


@pytest.mark.django_db(transaction=True)
def test_several_workers_queue_it_once():
    ready = threading.Barrier(4)

    def worker(_number):
        ready.wait()
        digest.queue()
        connection.close()

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(worker, range(4)))
    assert Job.objects.filter(kind=digest.JOB).count() == 1
