from django.urls import path

from labcal.core.views import accounts, jobs, laboratory

app_name = "core"
urlpatterns = [
    path("setup/<str:code>/", laboratory.Setup.as_view(), name="setup"),
    path("sign-in/", accounts.SignIn.as_view(), name="sign-in"),
    path("sign-in/code/", accounts.SignInCode.as_view(), name="sign-in-code"),
    path("sign-in/state/", accounts.state, name="sign-in-state"),
    path("sign-out/", accounts.sign_out, name="sign-out"),
    path("password/forgotten/", accounts.ForgotPassword.as_view(), name="password-forgotten"),
    path("password/reset/<int:pk>/<str:token>/", accounts.ResetPassword.as_view(), name="password-reset"),
    path("account/password/", accounts.ChangePassword.as_view(), name="password-change"),
    path("account/codes/on/", accounts.CodesOn.as_view(), name="codes-on"),
    path("account/codes/off/", accounts.CodesOff.as_view(), name="codes-off"),
    path("account/", accounts.account, name="account"),
    path("laboratory/", laboratory.profile, name="laboratory"),
    path("laboratory/edit/", laboratory.EditProfile.as_view(), name="laboratory-edit"),
    path("users/", laboratory.Users.as_view(), name="users"),
    path("users/add/", laboratory.EditUser.as_view(), name="user-add"),
    path("users/<int:pk>/", laboratory.EditUser.as_view(), name="user"),
    path("users/<int:pk>/codes/off/", accounts.AnothersCodesOff.as_view(), name="user-codes-off"),
    path("jobs/", jobs.Jobs.as_view(), name="jobs"),
    path("jobs/<int:pk>/", jobs.job, name="job"),
    path("jobs/<int:pk>/retry/", jobs.retry, name="job-retry"),
    path("files/<int:pk>/", jobs.file, name="file"),
]
