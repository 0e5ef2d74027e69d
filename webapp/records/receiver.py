"""Speak to a clinic's FHIR server. An outage is a `Retryable`, and a refusal an `InputError`."""

import re
import time
from base64 import b64encode
from contextlib import suppress
from typing import Any
from urllib.parse import quote_plus

import msgspec
import requests
from django.utils.http import parse_http_date_safe

from scoring.model.errors import InputError
from webapp.records.models import Endpoint
from webapp.records.transaction import by_identifier
from webapp.reports.fhir.codes import Resource
from webapp.tasks.registry import Retryable

FHIR_JSON = "application/fhir+json"
FORM = "application/x-www-form-urlencoded"
# To connect, and for each part of the answer.
TIMEOUT_SECONDS = (10, 60)
MAX_ANSWER_BYTES = 20 * 2**20
MAX_REASON_CHARACTERS = 300
MAX_PAUSE_SECONDS = 24 * 3600
PASSING = {408, 409, 425, 429, 500, 502, 503, 504, 507}
UNCONFIRMED = (
    "The record system did not confirm each part of the report. "
    "Ask whoever runs Eupnea whether its address is that of a FHIR server."
)


class Refused(InputError):
    """The receiver has applied no part of the transaction."""


class Issue(msgspec.Struct):
    diagnostics: str = ""
    details: dict[str, Any] = {}


class Entry(msgspec.Struct):
    response: dict[str, Any] = {}
    resource: dict[str, Any] = {}


class Answer(msgspec.Struct, rename={"kind": "type"}):
    """As much as we read of a Bundle, an OperationOutcome or a token."""

    kind: str = ""
    entry: list[Entry] = []
    issue: list[Issue] = []
    access_token: str = ""


class Receiver:
    def __init__(self, endpoint: Endpoint) -> None:
        self.base = endpoint.url.rstrip("/")
        self.headers = {"Accept": FHIR_JSON, "Prefer": "return=minimal"}
        if endpoint.auth == Endpoint.Auth.BASIC:
            self.headers["Authorization"] = _basic(endpoint.user, endpoint.secret)
        elif endpoint.auth != Endpoint.Auth.NONE:
            own = endpoint.auth == Endpoint.Auth.BEARER
            self.headers["Authorization"] = f"Bearer {endpoint.secret if own else _token(endpoint)}"

    def check_patient(self, patient: Resource) -> None:
        """A slip in a record number would file the report under someone else."""
        headers = self.headers | {"Content-Type": FORM}
        # By POST, so that the number enters no log of addresses.
        status, answer = _post(f"{self.base}/Patient/_search", by_identifier(patient), headers)
        if status != 200:
            # A receiver need not let us read.
            return
        born = str(patient["birthDate"])
        for entry in answer.entry:
            theirs = entry.resource.get("birthDate")
            if theirs and not born.startswith(str(theirs)):
                raise InputError(
                    "The record system has someone with another date of birth under this record "
                    "number, so nothing was sent. Correct the patient's details, and amend the "
                    "report."
                )

    def send(self, bundle: Resource) -> None:
        headers = self.headers | {"Content-Type": FHIR_JSON}
        status, answer = _post(self.base, msgspec.json.encode(bundle), headers)
        if not 200 <= status < 300:
            raise Refused(f"The record system refused the report {_why(status, answer)}")
        done = [str(entry.response.get("status")).startswith("2") for entry in answer.entry]
        if answer.kind != "transaction-response" or done != [True] * len(bundle["entry"]):
            raise InputError(UNCONFIRMED)


def _token(endpoint: Endpoint) -> str:
    """By OAuth's client credentials grant."""
    fields = {"grant_type": "client_credentials", "scope": endpoint.scope or None}
    client = _basic(quote_plus(endpoint.user), quote_plus(endpoint.secret))
    status, answer = _post(endpoint.token_url, fields, {"Authorization": client})
    if status != 200 or not re.fullmatch(r"[!-~]+", answer.access_token):
        raise InputError(
            f"The record system gave Eupnea no token (HTTP {status}). Tell whoever runs Eupnea."
        )
    return answer.access_token


def _basic(user: str, secret: str) -> str:
    return "Basic " + b64encode(f"{user}:{secret}".encode()).decode()


def _post(url: str, body: Any, headers: dict[str, str]) -> tuple[int, Answer]:
    content, answer = b"", Answer()
    try:
        with requests.post(
            url, body, headers=headers, timeout=TIMEOUT_SECONDS, allow_redirects=False, stream=True
        ) as response:
            for part in response.iter_content(2**20):
                content += part
                if len(content) > MAX_ANSWER_BYTES:
                    raise InputError(UNCONFIRMED)
    except requests.exceptions.SSLError:
        raise Retryable(
            "No trusted, secure connection to the record system could be made."
        ) from None
    except requests.RequestException:
        raise Retryable("The record system could not be reached, or did not answer.") from None
    with suppress(msgspec.DecodeError, UnicodeDecodeError, RecursionError):
        answer = msgspec.json.decode(content, type=Answer)
    status = response.status_code
    if 300 <= status < 400:
        raise InputError(
            f"The record system answered with a redirect (HTTP {status}), which is never "
            "followed. Ask whoever runs Eupnea to correct its address."
        )
    if status in PASSING or status > 510:
        raise Retryable(
            f"The record system is busy or away {_why(status, answer)}",
            after_seconds=_pause(response.headers.get("Retry-After", "").strip()),
        )
    return status, answer


def _pause(retry_after: str) -> float:
    """The header holds seconds or a date."""
    if retry_after.isdecimal():
        return min(float(retry_after), MAX_PAUSE_SECONDS)
    return min((parse_http_date_safe(retry_after) or 0) - time.time(), MAX_PAUSE_SECONDS)


def _why(status: int, answer: Answer) -> str:
    said = " ".join(one.diagnostics or str(one.details.get("text", "")) for one in answer.issue)
    said = " ".join(said.replace("\0", "").split())[:MAX_REASON_CHARACTERS]
    advice = " Ask whoever runs Eupnea to check its credentials." if status in (401, 403) else ""
    return f"(HTTP {status}).{advice}" + (f" It said: {said}" if said else "")
