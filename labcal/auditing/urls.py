from django.urls import path

from labcal.auditing.views import certificates, recalls, trail

app_name = "auditing"
urlpatterns = [
    path("audit/", trail.trail, name="trail"),
    path("audit/checks/", trail.Checks.as_view(), name="checks"),
    path("audit/checks/validate/", trail.validate, name="validate"),
    path("certificates/<int:pk>/traceability/", certificates.chain, name="chain"),
    path("certificates/<int:pk>/evidence/", certificates.evidence, name="evidence"),
    path("recalls/", recalls.Recalls.as_view(), name="recalls"),
    path("recalls/<int:pk>/", recalls.RecallPage.as_view(), name="recall"),
    path("recalls/<int:pk>/assess/", recalls.assess, name="assess"),
    path("recalls/<int:pk>/left-out/", recalls.LeftOut.as_view(), name="left-out"),
    path("recalls/from/<int:pk>/", recalls.open_recall, name="open"),
    path("recalls/certificates/<int:pk>/", recalls.ImpactPage.as_view(), name="impact"),
]
