from allauth.account import urls as account_urls
from django.urls import include, path

from webapp.api import routes
from webapp.core import errors
from webapp.operations import metrics, views

# Accounts come by invitation, and an address is changed by nobody: the rest of allauth stays shut.
SIGN_IN_ROUTES = {
    "account_login",
    "account_logout",
    "account_inactive",
    "account_reauthenticate",
    "account_change_password",
    "account_reset_password",
    "account_reset_password_done",
    "account_reset_password_from_key",
    "account_reset_password_from_key_done",
}

urlpatterns = [
    path("", include("webapp.pages.urls")),
    path("health/", views.alive, name="health"),
    path("ready/", views.ready, name="ready"),
    path("metrics", metrics.metrics, name="metrics"),
    path("status/", views.status, name="status"),
    path(views.PLOTLY_ROUTE, views.plotly, name="plotly"),
    path("accounts/", include([r for r in account_urls.urlpatterns if r.name in SIGN_IN_ROUTES])),
    path("accounts/2fa/", include("allauth.mfa.urls")),
    path("", include("webapp.tasks.urls")),
    path("", include("webapp.accounts.urls")),
    path("", include("webapp.intake.urls")),
    path("", include("webapp.equipment.urls")),
    path("", include("webapp.referrals.urls")),
    path("", include("webapp.service.urls")),
    path("", include("webapp.reports.urls")),
    path("", include("webapp.research.urls")),
    path("", include("webapp.mail.urls")),
    path("", include("webapp.workspace.urls")),
    path("", include("webapp.therapy.urls")),
    path("", include("webapp.records.urls")),
    path("patients/", include("webapp.patients.urls")),
    path("studies/", include("webapp.studies.urls")),
    path("api/", routes.urls()),
]

handler400 = errors.bad_request
handler403 = errors.forbidden
handler404 = errors.not_found
handler500 = errors.server_error
