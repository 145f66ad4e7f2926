from calibrations.api.competence import Authorisations, ScopeLines
from calibrations.api.sessions import Evaluations, Sessions
from labcal.core.api.views import routes

urlpatterns = routes(sessions=Sessions, evaluations=Evaluations, authorisations=Authorisations, scope=ScopeLines)
