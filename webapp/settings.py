"""One set of settings for every set-up. docs/operations.md lists the variables."""

from pathlib import Path
from typing import Any
from urllib.parse import unquote

import django_stubs_ext

from webapp.core import environment, languages
from webapp.core.languages import catalogues

django_stubs_ext.monkeypatch()

PACKAGE_DIR = Path(__file__).resolve().parent
# A wheel carries the templates and static files inside the package.
ASSETS_DIR = PACKAGE_DIR if (PACKAGE_DIR / "templates").is_dir() else PACKAGE_DIR.parent
DATA_DIR = environment.data_dir()

# Address and secrets

_public = environment.url("EUPNEA_URL", "https", "http")
_https = _public is not None and _public.scheme == "https"
PUBLIC_URL = f"{_public.scheme}://{_public.netloc}" if _public else ""
DEBUG = False
SECRET_KEY = environment.secret_key(DATA_DIR, must_be_given=_public is not None)
ALLOWED_HOSTS = ["127.0.0.1", "localhost", "[::1]"]
ALLOWED_HOSTS += environment.hosts()
ALLOWED_HOSTS += [_public.hostname] if _public and _public.hostname else []
CSRF_TRUSTED_ORIGINS = [PUBLIC_URL] if _public else []
CSRF_FAILURE_VIEW = "webapp.core.errors.expired_form"
SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = SECURE_SSL_REDIRECT = _https
SECURE_REDIRECT_EXEMPT = [r"^(health|ready)/$", r"^metrics/?$"]
SECURE_HSTS_SECONDS = 365 * 24 * 3600 if _https else 0
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = _https
ALLAUTH_TRUSTED_PROXY_COUNT = int(environment.number("EUPNEA_PROXY_COUNT", int(_https)))
SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https") if _https else None
METRICS_TOKEN = environment.token("EUPNEA_METRICS_TOKEN")

# The site

INSTALLED_APPS = [
    "webapp.tasks",
    "webapp.accounts",
    "webapp.worklist",
    "webapp.mail",
    "webapp.patients",
    "webapp.uploads",
    "webapp.studies",
    "webapp.equipment",
    "webapp.referrals",
    "webapp.reports",
    "webapp.research",
    "webapp.workspace",
    "webapp.therapy",
    "webapp.intake",
    "webapp.records",
    "webapp.operations",
    "allauth",
    "allauth.account",
    "allauth.mfa",
    "allauth.socialaccount",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "django.forms",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "webapp.core.assets.StaticFiles",
    "webapp.core.middleware.PrivateResponses",
    "webapp.core.languages.choosing.PatientLanguage",
    "webapp.core.middleware.Sessions",
    "django.middleware.common.CommonMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    # These three come before the CSRF check, which reads a request's whole body.
    "django.contrib.auth.middleware.LoginRequiredMiddleware",
    "webapp.accounts.sessions.SessionRules",
    "webapp.core.middleware.BodyLimit",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "allauth.account.middleware.AccountMiddleware",
    "webapp.core.repeats.RepeatedForms",
    "webapp.core.middleware.Refusals",
]
ROOT_URLCONF = "webapp.urls"
WSGI_APPLICATION = "webapp.wsgi.application"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [ASSETS_DIR / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "builtins": [
                "django.templatetags.static",
                "django.templatetags.i18n",
                "django.templatetags.l10n",
                "webapp.core.languages.writing",
                "webapp.core.filters",
                "webapp.reports.templatetags.headline",
                "webapp.pages.navigation",
            ],
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ],
        },
    }
]
FORM_RENDERER = "django.forms.renderers.TemplatesSetting"
# Messages can name a patient, so they stay on the server.
MESSAGE_STORAGE = "django.contrib.messages.storage.session.SessionStorage"
STATIC_URL = "/static/"
STATICFILES_DIRS = [ASSETS_DIR / "static"]
WHITENOISE_USE_FINDERS = True
# For the plain addresses. Pages use marked ones, which are kept for good.
WHITENOISE_MAX_AGE = 0
LANGUAGE_CODE = "en"
LANGUAGES = languages.CHOICES
LOCALE_PATHS = [catalogues.compiled(DATA_DIR / "languages")]
TIME_ZONE = environment.time_zone()

# Database and files

SERVICE_SECONDS = environment.number("EUPNEA_SERVICE_SECONDS", 10, least=1)
DATABASES: dict[str, Any] = {
    "default": {
        "ENGINE": "django.db.backends.sqlite3",
        "NAME": DATA_DIR / "eupnea.sqlite3",
        "CONN_MAX_AGE": 60,
        "OPTIONS": {
            "init_command": "PRAGMA journal_mode=WAL; PRAGMA secure_delete=ON",
            "transaction_mode": "IMMEDIATE",
            "timeout": 30,
        },
    }
}
DATABASES["default"] |= environment.database() or {}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
# In the database, so that throttling holds across processes and while the broker is down.
CACHES = {"default": {"BACKEND": "webapp.core.cache.DatabaseCache", "LOCATION": "cache"}}
FONT_DIR = DATA_DIR / "fonts"
MEDIA_ROOT = DATA_DIR / "files"
STORAGES: dict[str, dict[str, Any]] = {
    "default": {"BACKEND": "webapp.core.storage.FolderStorage"},
    "staticfiles": {"BACKEND": "webapp.core.assets.MarkedStorage"},
}
if _bucket := environment.bucket():
    STORAGES["default"] = {"BACKEND": "webapp.core.bucket.BucketStorage", "OPTIONS": _bucket}
FILE_UPLOAD_HANDLERS = ["webapp.core.storage.UploadHandler"]
FILE_UPLOAD_TEMP_DIR = str(DATA_DIR / "tmp")
DATA_UPLOAD_MAX_NUMBER_FILES = 500
CLINIC_QUOTA_BYTES = int(environment.number("EUPNEA_CLINIC_QUOTA_GIB", 100) * 2**30)

# Jobs

REDIS_URL = environment.redis()
JOB_SECONDS = environment.number("EUPNEA_JOB_SECONDS", 300, least=1)
JOB_MEMORY_BYTES = int(environment.number("EUPNEA_JOB_MEMORY_MIB", 4096, least=100) * 2**20)
JOB_SILENCE_SECONDS = environment.number("EUPNEA_JOB_SILENCE_SECONDS", 30, least=1)
# Only for unit tests, which have no worker: a view that waits for a task runs it itself.
TASKS_INLINE = False

# Accounts

AUTH_USER_MODEL = "accounts.User"
AUTHENTICATION_BACKENDS = ["allauth.account.auth_backends.AuthenticationBackend"]
AUTH_PASSWORD_VALIDATORS: list[dict[str, Any]] = [
    {
        "NAME": "django.contrib.auth.password_validation.MinimumLengthValidator",
        "OPTIONS": {"min_length": 10},
    },
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
    {"NAME": "django.contrib.auth.password_validation.NumericPasswordValidator"},
]
LOGIN_URL = "account_login"
LOGIN_REDIRECT_URL = "pages:home"
PASSWORD_RESET_TIMEOUT = 24 * 3600
SESSION_COOKIE_AGE = int(environment.number("EUPNEA_IDLE_MINUTES", 30, least=0.02) * 60)
ACCOUNT_PASSWORD_RESET_TOKEN_GENERATOR = "webapp.accounts.reset_tokens.ResetTokenGenerator"
ACCOUNT_ADAPTER = "webapp.accounts.adapter.AccountAdapter"
SOCIALACCOUNT_ADAPTER = "webapp.accounts.openid.SignOnAdapter"
ACCOUNT_LOGIN_METHODS = {"email"}
ACCOUNT_SIGNUP_FIELDS = ["email*", "password1*"]
ACCOUNT_USER_MODEL_USERNAME_FIELD = None
ACCOUNT_EMAIL_VERIFICATION = "none"
ACCOUNT_FORMS = {"reset_password": "webapp.mail.resets.ResetForm"}
ACCOUNT_EMAIL_UNKNOWN_ACCOUNTS = False
ACCOUNT_EMAIL_SUBJECT_PREFIX = "Eupnea: "
ACCOUNT_SESSION_REMEMBER = True
ACCOUNT_LOGOUT_REDIRECT_URL = "account_login"
ACCOUNT_RATE_LIMITS = {
    "join": "20/m/ip",
    "sign_on": "120/m/ip",
    "open_share": "20/m/ip",
    "read_link": "120/m/ip",
    "share_pdf": "20/m/key",
    "upload": "600/m/key",
    "upload_by_link": "60/m/ip",
}
MFA_SUPPORTED_TYPES = ["totp", "recovery_codes"]
MFA_TOTP_ISSUER = "Eupnea"
MFA_ALLOW_UNVERIFIED_EMAIL = True

_smtp = environment.url("EUPNEA_SMTP_URL", "smtp", "smtps")
SENDS_MAIL = _smtp is not None
DEFAULT_FROM_EMAIL = environment.mail_address("EUPNEA_MAIL_FROM") or f"eupnea@{ALLOWED_HOSTS[-1]}"
EMAIL_BACKEND = "django.core.mail.backends.dummy.EmailBackend"
_mail_tls = environment.mail_tls(_smtp) if _smtp else "verify"
MAIL_VERIFIES_CERTIFICATE = _mail_tls == "verify"
if _smtp:
    EMAIL_BACKEND = "webapp.mail.smtp.Backend"
    EMAIL_USE_SSL = _smtp.scheme == "smtps"
    # Otherwise the backend starts TLS where the server offers it.
    EMAIL_USE_TLS = not EMAIL_USE_SSL and _mail_tls != "optional"
    EMAIL_HOST, EMAIL_PORT = _smtp.hostname, _smtp.port or (465 if EMAIL_USE_SSL else 587)
    EMAIL_HOST_USER = unquote(_smtp.username or "")
    EMAIL_HOST_PASSWORD = unquote(_smtp.password or "")
    EMAIL_TIMEOUT = SERVICE_SECONDS

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"discreet": {"()": "webapp.core.logs.DiscreetFormatter"}},
    "handlers": {"console": {"class": "logging.StreamHandler", "formatter": "discreet"}},
    "root": {"handlers": ["console"], "level": "WARNING"},
    "loggers": {
        "django": {"level": "WARNING"},
        "webapp": {"level": "INFO"},
        "gunicorn.error": {"level": "WARNING", "propagate": True},
        # An address can be a secret link.
        "gunicorn.access": {"level": "CRITICAL"},
    },
}
