from django.urls import path

from calibrations.tablet import sync, views

app_name = "tablet"
urlpatterns = [
    path("tablet/sessions/<int:pk>/sync/", sync.sync, name="sync"),
    path("tablet/sessions/<int:pk>/submit/", sync.submit, name="submit"),
    path("tablet/sessions/<int:pk>/", sync.whole_session, name="session"),
    path("tablet/hello/", sync.hello, name="hello"),
    path("tablet/work/", sync.work, name="work"),
    path("tablet/sign-out/", sync.sign_out, name="sign-out"),
    path("tablet/", views.app, name="app"),
    path("tablet/files/<str:version>/<str:name>", views.asset, name="asset"),
    path("sw.js", views.worker, name="worker"),
    path("manifest.webmanifest", views.manifest, name="manifest"),
    path("sessions/<int:pk>/field-sheet.pdf", views.sheet_pdf, name="sheet_pdf"),
]
