"""The tables of expected access, api_routes.txt and page_routes.txt, and the routes that really exist.

A line has a route's name; its subject, which is an attribute of the world and any other arguments of the address; and
`method=who` for each method that it serves, where `form` is GET and POST. A page's line ends with its API route.
"""

from pathlib import Path
from typing import NamedTuple

from django.urls import get_resolver, reverse

from calibrations.tablet import release

# The owner is the integration account of the subject's customer; the other is that of another customer.
CALLERS = ("technician", "manager", "auditor", "plant", "other", "nobody")
GROUPS = {
    "manager": {"manager"},
    "writers": {"technician", "manager"},
    "overseers": {"manager", "auditor"},
    "staff": {"technician", "manager", "auditor"},
    "owner": {"plant"},
    "users": set(CALLERS) - {"nobody"},
    "anyone": set(CALLERS),
}
METHODS = ("get", "post", "put", "patch", "delete")


class Route(NamedTuple):
    name: str
    subject: str
    arguments: dict
    allowed: dict
    twin: str

    @property
    def is_api(self):
        return self.name.startswith("api:")

    @property
    def key(self):
        """Two routes may share a name if their arguments differ."""
        return self.name, bool(self.subject) + len(self.arguments)

    def url(self, world, pk=None):
        known = {"@release": release.current().name, "@public_code": world.certificate.public_code}
        values = [pk or getattr(world, self.subject).pk] if self.subject else []
        return reverse(self.name, args=[*values, *(known.get(value, value) for value in self.arguments.values())])


def _read(file, prefix=""):
    for line in (Path(__file__).parent / file).read_text().splitlines():
        if not line or line.startswith("#"):
            continue
        name, subjects, *rest = line.split()
        parts = [] if subjects == "-" else subjects.split(",")
        allowed = {}
        for method, groups in (word.split("=") for word in rest if "=" in word):
            callers = set().union(*(GROUPS[group] for group in groups.split(",")))
            allowed |= dict.fromkeys(("get", "post") if method == "form" else (method,), callers)
        subject = next((part for part in parts if "=" not in part), "")
        arguments = dict(part.split("=") for part in parts if "=" in part)
        yield Route(prefix + name, subject, arguments, allowed, next((word for word in rest if "=" not in word), ""))


API = list(_read("api_routes.txt", "api:"))
PAGES = list(_read("page_routes.txt"))


def served(route):
    """Its methods, which the table may spread over several lines."""
    return {method for line in API + PAGES if line.key == route.key for method in line.allowed}


def existing(patterns=None, namespace=""):
    """(name, number of arguments) of every route. One without a name goes by its pattern."""
    for each in get_resolver().url_patterns if patterns is None else patterns:
        if hasattr(each, "url_patterns"):
            yield from existing(each.url_patterns, namespace + (f"{each.namespace}:" if each.namespace else ""))
        else:
            yield namespace + (each.name or str(each.pattern)), len(each.pattern.regex.groupindex)
