"""One writer at a time, on both databases.

SQLite works that way, and an advisory lock makes PostgreSQL do the same. It buys a great deal: the audit trail is one
chain, numbers have no gaps, ids become visible in their order, and a service can check and then write with no race.
The price is that slow work (computing, rendering, the network) has to stay outside.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import ParamSpec, TypeVar

from django.db import connection, transaction

P = ParamSpec("P")
R = TypeVar("R")

_LOCK = int.from_bytes(b"labcal", "big")
_held = ContextVar("write_lock_held", default=False)


@contextmanager
def writing(*, savepoint: bool = True) -> Iterator[None]:
    """A transaction that holds the write lock."""
    with transaction.atomic(savepoint=savepoint):
        if not _held.get() and connection.vendor == "postgresql":
            with connection.cursor() as cursor:
                cursor.execute("SELECT pg_advisory_xact_lock(%s)", [_LOCK])
        token = _held.set(True)
        try:
            yield
        finally:
            _held.reset(token)


def change(service: Callable[P, R]) -> Callable[P, R]:
    """Run a service under the write lock. What it was handed may be stale: it should read its state again."""

    @wraps(service)
    def locked(*args: P.args, **kwargs: P.kwargs) -> R:
        with writing():
            return service(*args, **kwargs)

    return locked


@contextmanager
def snapshot() -> Iterator[None]:
    """One view of the whole database, which holds up no writer. Inside a transaction it is that transaction's."""
    if connection.in_atomic_block:
        yield
    elif connection.vendor == "postgresql":
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
            yield
    else:
        with connection.cursor() as cursor:
            cursor.execute("BEGIN DEFERRED")  # `atomic` would take the write lock
            try:
                yield
            finally:
                cursor.execute("ROLLBACK")
