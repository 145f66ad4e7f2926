from django.urls import path

from budgets.api import evaluation, templates
from labcal.core.api.views import routes

urlpatterns = [
    path("budgets/evaluate/", evaluation.Evaluate.as_view(), name="budgets-evaluate"),
    path("budgets/pdf/", evaluation.Export.as_view(kind="pdf"), name="budgets-pdf"),
    path("budgets/xlsx/", evaluation.Export.as_view(kind="xlsx"), name="budgets-xlsx"),
    *routes(templates=templates.Templates, template_versions=templates.Versions),
]
