from django.urls import path, re_path

from budgets.views import editor, templates

app_name = "budgets"
_BUDGET = "(?P<mode>budget|model)"
urlpatterns = [
    path("templates/", templates.Templates.as_view(), name="templates"),
    path("templates/import/", templates.Import.as_view(), name="import"),
    re_path(r"^templates/new/(?P<kind>comparison|model)/$", editor.new_template, name="new-template"),
    path("templates/<int:pk>/", templates.template, name="template"),
    path("templates/versions/<int:pk>/edit/", editor.edit_version, name="edit"),
    path("templates/versions/<int:pk>/next/", templates.new_version, name="new-version"),
    path("templates/versions/<int:pk>/clone/", templates.Clone.as_view(), name="clone"),
    path("templates/versions/<int:pk>/approve/", templates.Approve.as_view(), name="approve"),
    path("templates/versions/<int:pk>/retire/", templates.Retire.as_view(), name="retire"),
    path("templates/versions/<int:pk>/compare/", templates.compare, name="compare"),
    path("templates/versions/<int:pk>/export/", templates.export, name="export"),
    path("calculator/", editor.calculator, name="calculator"),
    path("calculator/open/", editor.open_file, name="open"),
    path("calculator/runs/<int:pk>/", editor.progress, name="progress"),
    re_path(r"^calculator/(?P<mode>budget|model|comparison)/preview/$", editor.preview, name="preview"),
    re_path(rf"^calculator/{_BUDGET}/run/$", editor.run, name="run"),
    re_path(rf"^calculator/{_BUDGET}/export/(?P<kind>pdf|xlsx|json)/$", editor.export, name="export-budget"),
]
