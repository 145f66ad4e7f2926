from django.urls import path

from certificates.views import approval, issued, keys

app_name = "certificates"
urlpatterns = [
    path("sessions/<int:pk>/review/", approval.review_page, name="review"),
    path("sessions/<int:pk>/preview/", approval.preview, name="preview"),
    path("certificates/", issued.Certificates.as_view(), name="certificates"),
    path("certificates/<int:pk>/", issued.certificate_page, name="certificate"),
    path("certificates/<int:pk>/pdf/", issued.download, {"kind": "pdf"}, name="pdf"),
    path("certificates/<int:pk>/dcc/", issued.download, {"kind": "dcc"}, name="dcc"),
    path("certificates/<int:pk>/record/<str:stage>/", issued.record, name="record"),
    path("certificates/<int:pk>/label/", issued.label, name="label"),
    path("certificates/<int:pk>/amend/", issued.Amend.as_view(), name="amend"),
    path("certificates/<int:pk>/reopen/", issued.Reopen.as_view(), name="reopen"),
    path("certificates/<int:pk>/withdraw/", issued.Withdraw.as_view(), name="withdraw"),
    path("signing-key/", keys.keys_page, name="keys"),
    path("signing-key/laboratory.pem", keys.trust_file, name="trust"),
    path("signing-key/import/", keys.ImportKey.as_view(), name="import-key"),
    path("signing-key/generate/", keys.GenerateKey.as_view(), name="generate-key"),
    # Short, because it is printed and its QR code must fit a label. It must never change.
    path("c/<slug:code>/", issued.public_page, name="public"),
]
