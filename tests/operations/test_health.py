from datetime import timedelta

from django.utils import timezone

from labcal.core import jobs
from labcal.core.models import Job


def health(client):
    response = client.get("/healthz")
    return response.status_code, response.json()["worker"], response.json()["queue"]


def test_a_worker_that_never_swept_is_silent(db, client):
    assert health(client) == (503, "silent", "ok")
    jobs.sweep()
    assert health(client) == (200, "ok", "ok")


def test_a_queue_that_does_not_move_is_stalled_but_a_long_job_is_not(db, client):
    jobs.sweep()
    Job.objects.create(kind="waits", due_at=timezone.now() - timedelta(minutes=3))
    assert health(client) == (503, "ok", "stalled")
    Job.objects.create(kind="runs", state="running", due_at=timezone.now() + jobs.LEASE)
    assert health(client) == (200, "ok", "ok")
