from calibrations.api.competence import Authorisations, ScopeLines
from calibrations.api.sessions import Evaluations, Sessions
from calibrations.datasheets import api as sheets
from labcal.core.api.views import routes

urlpatterns = routes(
    sessions=Sessions,
    evaluations=Evaluations,
    authorisations=Authorisations,
    scope=ScopeLines,
    systems=sheets.Systems,
    data_sheets=sheets.Sheets,
    data_sheet_versions=sheets.Versions,
)
