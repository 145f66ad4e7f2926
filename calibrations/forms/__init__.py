from calibrations.forms.competence import AuthorisationForm, ScopeLineForm
from calibrations.forms.setup import SetupForm

__all__ = ["AuthorisationForm", "ScopeLineForm", "SetupForm"]
