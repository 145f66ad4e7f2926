"""The registry under /api/v1/. `calibrations.datasheets.api` serves the systems, adding their data sheets."""

from instruments.api import equipment, functions, history, places
from labcal.core.api.views import routes

urlpatterns = routes(
    customers=places.Customers,
    sites=places.Sites,
    positions=places.Positions,
    switches=equipment.Switches,
    instruments=equipment.Instruments,
    functions=functions.Functions,
    pieces=functions.Pieces,
    placements=equipment.Placements,
    history=history.Entries,
    logbook=history.Events,
    documents=history.Documents,
)
