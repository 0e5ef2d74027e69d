"""Read and check what the operator sets. docs/operations.md lists every variable.

A refusal names the variable and never quotes it, since it may hold a password.
"""

import difflib
import os
import re
import secrets
import tempfile
import zoneinfo
from contextlib import suppress
from email.utils import parseaddr
from pathlib import Path
from typing import Any
from urllib.parse import SplitResult, parse_qsl, urlencode, urlsplit

import dj_database_url
from django.core.exceptions import ImproperlyConfigured
from platformdirs import user_data_path

from webapp.core.addresses import LOOPBACK

MIN_SECRET_CHARACTERS = 50
MIN_DISTINCT_SECRET_CHARACTERS = 12
MIN_TOKEN_CHARACTERS = 16
# Of any unit here. More would overflow a date or a limit of the system.
MAX_NUMBER = 10**9
ESCAPING = "In a user name or password, write / as %2F, # as %23, ? as %3F, [ as %5B and ] as %5D."

_read: set[str] = set()


def text(name: str) -> str:
    _read.add(name)
    return os.environ.get(name, "")


def mistyped() -> list[str]:
    """A line for each variable that is set, is not read, and is close to one that is."""
    unread = sorted(name for name in os.environ if name.startswith("EUPNEA") and name not in _read)
    return [
        f"{name} is not a setting, and has no effect. Did you mean {meant}?"
        for name in unread
        for meant in difflib.get_close_matches(name, _read, 1, 0.85)
    ]


def data_dir() -> Path:
    folder = Path(text("EUPNEA_DATA_DIR") or user_data_path("eupnea")).absolute()
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        for name in ("files", "queue", "tmp"):
            (folder / name).mkdir(mode=0o700, exist_ok=True)
    except OSError as error:
        raise _unusable(folder, error) from None
    return folder


def number(name: str, default: float, least: float = 0) -> float:
    with suppress(ValueError):
        value = float(text(name) or default)
        if least <= value <= MAX_NUMBER:
            return value
    raise ImproperlyConfigured(f"{name} must be a number from {least:g} to {MAX_NUMBER:,}.")


def url(name: str, *schemes: str, needs_host: bool = True) -> SplitResult | None:
    if not (given := text(name)):
        return None
    with suppress(ValueError):
        parts = urlsplit(given)
        parts.port  # noqa: B018
        # After an unescaped / the password's start would be taken for the host and its port.
        is_cut = "@" in parts.path + parts.query + parts.fragment
        has_host = re.fullmatch(r"[\w.:%-]+", parts.hostname or "")
        if parts.scheme in schemes and not is_cut and (has_host or not needs_host):
            return parts
    hint = f" {ESCAPING}" if "@" in given else ""
    starts = " or ".join(f"{scheme}://" for scheme in schemes)
    raise ImproperlyConfigured(
        f"{name} must be an address that starts with {starts}, and has a host and at most "
        f"a number for its port.{hint}"
    )


def database() -> dict[str, Any] | None:
    if not (given := text("DATABASE_URL")):
        return None
    # Hosts can be several, or a socket's folder, so the address is not held to more than this.
    found: dict[str, Any] = {}
    with suppress(ValueError):
        if "@" not in urlsplit(given).path + urlsplit(given).fragment:
            found = dict(dj_database_url.parse(given, conn_max_age=600, conn_health_checks=True))
    if found.get("ENGINE") == "django.db.backends.postgresql" and found["NAME"]:
        options = {"connect_timeout": 5} | found.get("OPTIONS", {})
        return found | {"ENGINE": "webapp.core.postgres", "OPTIONS": options}
    if found.get("ENGINE") == "django.db.backends.sqlite3":
        return {"NAME": found["NAME"]}
    raise ImproperlyConfigured(
        f"DATABASE_URL must look like postgres://user:password@host:5432/database. {ESCAPING}"
    )


def redis() -> str:
    schemes = ("redis", "rediss", "redis+socket")
    parts = url("REDIS_URL", *schemes, needs_host=False)
    if parts and parts.scheme != "redis+socket" and not re.fullmatch(r"/?\d*", parts.path):
        raise ImproperlyConfigured("REDIS_URL may end only in a database's number, such as /0.")
    if not parts or parts.scheme != "rediss":
        return text("REDIS_URL")
    # Left alone, kombu checks no certificate, and does the same for a word that it does not know.
    options = dict(parse_qsl(parts.query))
    is_own = parts.hostname in LOOPBACK and not any(name.startswith("ssl_") for name in options)
    check = options.get("ssl_cert_reqs", "none" if is_own else "required")
    check = options["ssl_cert_reqs"] = check.lower().removeprefix("cert_")
    if check not in ("required", "optional", "none"):
        raise ImproperlyConfigured("In REDIS_URL, ssl_cert_reqs must be required or none.")
    for name in ("ssl_ca_certs", "ssl_certfile", "ssl_keyfile"):
        if name in options and not Path(options[name]).is_file():
            raise ImproperlyConfigured(f"In REDIS_URL, {name} names a file that is not there.")
    if check != "none":
        options.setdefault("ssl_check_hostname", "true")
    return f"rediss://{parts.netloc}{parts.path}?{urlencode(options)}"


def mail_tls(server: SplitResult) -> str:
    """How much the mail server must prove: `verify`, `unverified` or `optional`."""
    may_be_plain = server.scheme == "smtp" and not server.username
    usual = "optional" if may_be_plain and server.hostname in LOOPBACK else "verify"
    chosen = dict(parse_qsl(server.query)).get("tls", usual)
    if chosen in ("verify", "unverified") or (chosen == "optional" and may_be_plain):
        return chosen
    raise ImproperlyConfigured(
        "In EUPNEA_SMTP_URL, tls must be verify or unverified. With smtp:// and no user, "
        "it may also be optional."
    )


def bucket() -> dict[str, str | None] | None:
    name, endpoint = text("EUPNEA_S3_BUCKET"), url("EUPNEA_S3_ENDPOINT_URL", "https", "http")
    if not name and not endpoint:
        return None
    if not re.fullmatch(r"[\w.-]{1,255}|arn:\S+", name, re.ASCII):
        raise ImproperlyConfigured("EUPNEA_S3_BUCKET must be a bucket's name, with no s3:// or /.")
    if bool(text("AWS_ACCESS_KEY_ID")) != bool(text("AWS_SECRET_ACCESS_KEY")):
        raise ImproperlyConfigured("Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or neither.")
    return {"bucket_name": name, "endpoint_url": endpoint and endpoint.geturl()}


def time_zone() -> str:
    name = text("EUPNEA_TIME_ZONE") or "UTC"
    with suppress(zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        return zoneinfo.ZoneInfo(name).key
    close = difflib.get_close_matches(name.title(), zoneinfo.available_timezones(), 1)
    example = close[0] if close else "Europe/Oslo"
    raise ImproperlyConfigured(f"EUPNEA_TIME_ZONE must be a time zone's name, such as {example}.")


def hosts() -> list[str]:
    names = text("EUPNEA_ALLOWED_HOSTS").replace(",", " ").split()
    if any(re.search(r"/|^[^:]*:\d+$", name) for name in names):
        raise ImproperlyConfigured("EUPNEA_ALLOWED_HOSTS takes names with no http:// and no port.")
    return names


def mail_address(name: str) -> str:
    given = text(name)
    if given and ("\n" in given or not re.fullmatch(r"[^@\s]+@[^@\s]+", parseaddr(given)[1])):
        raise ImproperlyConfigured(f"{name} must be a mail address, such as sleep@example.org.")
    return given


def token(name: str) -> str:
    if (given := text(name)) and not re.fullmatch(rf"[!-~]{{{MIN_TOKEN_CHARACTERS},}}", given):
        raise ImproperlyConfigured(
            f"{name} must have {MIN_TOKEN_CHARACTERS} or more characters and no space, such as "
            "the output of: openssl rand -hex 24"
        )
    return given


def secret_key(folder: Path, *, must_be_given: bool) -> str:
    key = text("EUPNEA_SECRET_KEY")
    if not key and not must_be_given:
        try:
            return _own_secret(folder / "secret-key")
        except OSError as error:
            raise _unusable(folder, error) from None
    if len(key) < MIN_SECRET_CHARACTERS or len(set(key)) < MIN_DISTINCT_SECRET_CHARACTERS:
        raise ImproperlyConfigured(
            f"EUPNEA_SECRET_KEY is missing or weak. Set it to {MIN_SECRET_CHARACTERS} or more "
            "random characters, such as the output of: openssl rand -base64 48"
        )
    return key


def _own_secret(path: Path) -> str:
    if not path.exists():
        with tempfile.NamedTemporaryFile("w", dir=path.parent) as draft:
            draft.write(secrets.token_urlsafe(48))
            draft.flush()
            os.fsync(draft.fileno())
            # A link appears whole or not at all, so processes that start together agree.
            with suppress(FileExistsError):
                os.link(draft.name, path)
    return path.read_text()


def _unusable(folder: Path, error: OSError) -> ImproperlyConfigured:
    return ImproperlyConfigured(
        f"The data folder {folder} cannot be used: {error.strerror}. Set EUPNEA_DATA_DIR."
    )
