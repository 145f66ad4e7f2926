from django.urls import path

from labcal.dashboard import views

urlpatterns = [
    path("", views.home, name="home"),
    path("search/", views.search, name="search"),
]
