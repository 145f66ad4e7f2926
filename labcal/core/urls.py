from django.urls import path

from labcal.core.views import accounts, jobs, laboratory

app_name = "core"
urlpatterns = [
    path("setup/<str:code>/", laboratory.Setup.as_view(), name="setup"),
    path("sign-in/", accounts.SignIn.as_view(), name="sign-in"),
    path("sign-out/", accounts.SignOut.as_view(), name="sign-out"),
    path("account/", accounts.account, name="account"),
    path("laboratory/", laboratory.profile, name="laboratory"),
    path("laboratory/edit/", laboratory.EditProfile.as_view(), name="laboratory-edit"),
    path("users/", laboratory.Users.as_view(), name="users"),
    path("users/add/", laboratory.EditUser.as_view(), name="user-add"),
    path("users/<int:pk>/", laboratory.EditUser.as_view(), name="user"),
    path("jobs/", jobs.Jobs.as_view(), name="jobs"),
    path("jobs/<int:pk>/", jobs.job, name="job"),
    path("jobs/<int:pk>/retry/", jobs.retry, name="job-retry"),
    path("files/<int:pk>/", jobs.file, name="file"),
]
