"""A small, strict FHIR R4 server, written for these tests from the specification's RESTful API.

It takes transactions with conditional updates and creates, whole or not at all, and searches
patients by identifier. Resources are validated by the R4B models of `fhir.resources`.
"""

import copy
import json
import re
import threading
import uuid
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler
from urllib.parse import parse_qs

from fhir.resources.R4B.bundle import Bundle

from tests.providers import serving

FHIR_JSON = "application/fhir+json"
STATUSES = {"registered", "preliminary", "final", "amended", "corrected", "entered-in-error"}


class Refused(Exception):
    pass


def need(condition, why, status=400):
    if not condition:
        raise Refused(status, why)


def walk(value):
    yield value
    children = value.values() if isinstance(value, dict) else value
    for child in children if isinstance(value, dict | list) else ():
        yield from walk(child)


def validate(content):
    """Also for what the models let pass."""
    Bundle.model_validate_json(content)
    bundle = json.loads(content)
    need(all(one not in (None, "", [], {}) for one in walk(bundle)), "An element is empty")
    addresses = [entry["fullUrl"] for entry in bundle["entry"]]
    need(len(set(addresses)) == len(addresses), "Two entries have one fullUrl")
    for one in walk(bundle):
        if isinstance(one, dict) and "reference" in one:
            need(one["reference"] in addresses, "A reference leads nowhere")
    return bundle


class FhirServer:
    def __init__(self):
        self.stored, self.requests, self.authorization = {}, [], None
        # What to do in place of the next transactions: a status, "drop" it, or "lose" its answer.
        self.faults = []
        self.retry_after = None
        # Every state that a report has had: its status and its patient.
        self.history = []
        self.lock = threading.Lock()

    def all(self, kind):
        return [one for address, one in self.stored.items() if address.startswith(f"{kind}/")]

    def search(self, kind, query):
        (token,) = parse_qs(query, strict_parsing=True)["identifier"]
        parts = re.fullmatch(r"((?:\\.|[^\\|,$])+)\|((?:\\.|[^\\|,$])+)", token)
        need(parts, "The token is not one system and one value")
        wanted = tuple(re.sub(r"\\(.)", r"\1", part) for part in parts.groups())
        return [
            one
            for one in self.all(kind)
            if wanted in [(each.get("system"), each["value"]) for each in one["identifier"]]
        ]

    def transact(self, content):
        bundle, places, changes, answers = validate(content), {}, {}, []
        need(bundle["type"] == "transaction", "Not a transaction")
        for entry in bundle["entry"]:
            resource, request = entry["resource"], entry["request"]
            kind, _, query = request["url"].partition("?")
            need(kind == resource["resourceType"], "The resource is of another type")
            need(resource.get("status", "final") in STATUSES, "Unknown status")
            need((request["method"], bool(query)) in {("PUT", True), ("POST", False)}, "Not here")
            # As HAPI's PatientIdPartitionInterceptor does.
            is_placed = kind == "Patient" or "subject" in resource
            need(is_placed, "HAPI-1326: no values placing it in the Patient compartment", 405)
            query = query or request.get("ifNoneExist")
            found = self.search(kind, query) if query else []
            need(len(found) < 2, "Several resources match", 412)
            key = found[0]["id"] if found else uuid.uuid4().hex
            places[entry["fullUrl"]] = place = f"{kind}/{key}"
            if request["method"] == "PUT" or not found:
                need(place not in changes, "Two entries change one resource")
                changes[place] = copy.deepcopy(resource) | {"id": key}
            status = "200 OK" if found else "201 Created"
            answers.append({"response": {"status": status, "location": place}})
        for one in walk(changes):
            # In every text, and not only in references, as Medplum's router does.
            if isinstance(one, dict):
                one |= {k: places[v] for k, v in one.items() if isinstance(v, str) and v in places}
        self.stored |= changes
        for one in changes.values():
            if one["resourceType"] == "DiagnosticReport":
                self.history.append((one["status"], one["subject"]["reference"]))
        return {"resourceType": "Bundle", "type": "transaction-response", "entry": answers}

    def answer(self, path, headers, content):
        """A status and a body, or None to hang up."""
        self.requests.append(path)
        if path == "/token":
            need(parse_qs(content.decode())["grant_type"] == ["client_credentials"], "Grant")
            # For "eupnea" and "secret".
            need(headers["Authorization"] == "Basic ZXVwbmVhOnNlY3JldA==", "Client", 401)
            return 200, {"access_token": "granted", "token_type": "bearer"}
        need(headers["Authorization"] == self.authorization, "Who are you?", 401)
        if path == "/fhir/Patient/_search":
            entries = [{"resource": one} for one in self.search("Patient", content.decode())]
            return 200, {"resourceType": "Bundle", "type": "searchset", "entry": entries}
        need(path == "/fhir", "Nothing here", 404)
        need(headers["Content-Type"] == FHIR_JSON, "Not FHIR", 415)
        fault = self.faults.pop(0) if self.faults else None
        need(not isinstance(fault, int), "Staged fault", fault)
        if fault == "drop":
            return None
        done = self.transact(content)
        return None if fault == "lose" else (200, done)


@contextmanager
def fhir_server():
    server = FhirServer()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            content = self.rfile.read(int(self.headers["Content-Length"] or 0))
            try:
                with server.lock:
                    answer = server.answer(self.path, self.headers, content)
            except (Refused, ValueError) as error:
                status, why = error.args if isinstance(error, Refused) else (400, str(error))
                issue = {"severity": "error", "code": "invalid", "diagnostics": why}
                answer = status, {"resourceType": "OperationOutcome", "issue": [issue]}
            if answer:
                self.send_response(answer[0])
                self.send_header("Content-Type", FHIR_JSON)
                if 300 <= answer[0] < 400:
                    self.send_header("Location", "/elsewhere")
                if server.retry_after:
                    self.send_header("Retry-After", server.retry_after)
                self.end_headers()
                self.wfile.write(json.dumps(answer[1]).encode())

        do_GET = do_POST

    with serving(Handler) as address:
        server.url, server.token_url = f"{address}/fhir", f"{address}/token"
        yield server
