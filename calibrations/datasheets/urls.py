from django.urls import path, re_path

from calibrations.datasheets.views import editor, sheets
from calibrations.models import Session
from instruments.models import System

# Under the templates, whose entry in the menu they share.
_SHEETS = "templates/data-sheets"
_VERSION = f"{_SHEETS}/versions/<int:pk>"
_LIST = rf"^{_SHEETS}/versions/(?P<pk>[0-9]{{1,18}})/(?P<listed>functions|switches|checklist)"
urlpatterns = [
    path(f"{_SHEETS}/", sheets.Sheets.as_view(), name="data-sheets"),
    path(f"{_SHEETS}/new/", sheets.New.as_view(), name="data-sheet-new"),
    path(f"{_SHEETS}/import/", sheets.Import.as_view(), name="data-sheet-import"),
    path(f"{_SHEETS}/<int:pk>/", sheets.sheet, name="data-sheet"),
    path(f"{_VERSION}/next/", sheets.new_version, name="data-sheet-next"),
    path(f"{_VERSION}/approve/", sheets.Approve.as_view(), name="data-sheet-approve"),
    path(f"{_VERSION}/retire/", sheets.Retire.as_view(), name="data-sheet-retire"),
    path(f"{_VERSION}/export/", sheets.export, name="data-sheet-export"),
    path(f"{_VERSION}/item/", editor.EditItem.as_view(), name="data-sheet-item"),
    re_path(rf"{_LIST}/$", editor.rearrange, name="data-sheet-rearrange"),
    re_path(rf"{_LIST}/new/$", editor.EditPart.as_view(), name="data-sheet-add"),
    re_path(rf"{_LIST}/(?P<index>[0-9]{{1,3}})/$", editor.EditPart.as_view(), name="data-sheet-part"),
    path("systems/<int:pk>/data-sheet/", sheets.Follow.as_view(), name="data-sheet-follow"),
    path("systems/<int:pk>/data-sheet/new/", sheets.FromItem.as_view(model=System), name="data-sheet-from-system"),
    path("sessions/<int:pk>/data-sheet/new/", sheets.FromItem.as_view(model=Session), name="data-sheet-from-session"),
]
