"""A report as a download."""

import json
from typing import Any

from django.http import HttpResponse
from django.utils.text import slugify

from labcal.core.files import TABLE_TYPES, attachment
from labcal.core.models import Laboratory, User


def _name(title: object, extension: str) -> str:
    return f"{slugify(str(title or ''))[:80] or 'budget'}.{extension}"


def json_file(document: Any, title: object) -> HttpResponse:
    content = json.dumps(document, ensure_ascii=False, indent=2) + "\n"
    return attachment(content.encode(), _name(title, "json"), "application/json")


def report_file(kind: str, document: Any, result: Any, by: User, warnings: tuple[str, ...] = ()) -> HttpResponse:
    """`kind` is pdf or xlsx; `result` has its curves."""
    from budgets.reports import content, pdf, workbook  # ReportLab and openpyxl load only when they are needed

    report = content.report(document, result, warnings)
    if kind == "pdf":
        return attachment(
            pdf.render(report, Laboratory.get().name, str(by)), _name(report.title, kind), "application/pdf"
        )
    return attachment(workbook.render(report), _name(report.title, kind), TABLE_TYPES[kind])
