from django.urls import path

from calibrations.datasheets import urls as data_sheets
from calibrations.views import budgets, competence, desk, registering, sessions, setup

app_name = "calibrations"
urlpatterns = [
    path("sessions/", sessions.Sessions.as_view(), name="sessions"),
    path("sessions/open/", setup.OpenSession.as_view(), name="open"),
    path("systems/register/", registering.register, name="register"),
    path("systems/<int:pk>/repeat/", setup.repeat, name="repeat"),
    path("sessions/<int:pk>/", sessions.session, name="session"),
    path("sessions/<int:pk>/setup/", setup.ChangeSetup.as_view(), name="setup"),
    path("sessions/<int:pk>/sheet/", desk.sheet, name="sheet"),
    path("sessions/<int:pk>/settle/", sessions.settle, name="settle"),
    path("sessions/<int:pk>/submit/", sessions.submit, name="submit"),
    path("sessions/<int:pk>/take-back/", sessions.take_back, name="take-back"),
    path("sessions/<int:pk>/return/", sessions.Return.as_view(), name="return"),
    path("sessions/<int:pk>/cancel/", sessions.Cancel.as_view(), name="cancel"),
    path("sessions/<int:pk>/acknowledge/", sessions.acknowledge, name="acknowledge"),
    path("evaluations/<int:pk>/<str:stage>/<str:figure>/", budgets.budget, name="budget"),
    path("authorisations/", competence.Authorisations.as_view(), name="authorisations"),
    path("authorisations/new/", competence.Authorise.as_view(), name="authorise"),
    path("authorisations/<int:pk>/revoke/", competence.Revoke.as_view(), name="revoke"),
    path("scope/", competence.Scope.as_view(), name="scope"),
    path("scope/new/", competence.EditScopeLine.as_view(), name="new-scope-line"),
    path("scope/<int:pk>/", competence.EditScopeLine.as_view(), name="scope-line"),
    *data_sheets.urlpatterns,
]
