"""Small things that many views need."""

import io
import secrets
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import msgspec
from django import forms
from django.conf import settings
from django.core.paginator import Page, Paginator
from django.db.models import F, Model, QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect, RawPostDataException
from django.utils.cache import patch_vary_headers
from django.utils.http import content_disposition_header
from django.utils.safestring import SafeString
from isal import igzip

from scoring.exports.sheets import Sheet, write_xlsx
from scoring.model.errors import InputError

Body = TypeVar("Body")
Row = TypeVar("Row", bound=Model)

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
PAGE_ROWS = 50
KEPT_SEARCHES = 10
MAX_SEARCH_CHARACTERS = 100


class DateField(forms.DateField):
    """Only year-month-day is read, since 01/02 could be either of two days."""

    widget = forms.DateInput(attrs={"type": "date"}, format="%Y-%m-%d")
    input_formats = ["%Y-%m-%d"]


def posted(request: HttpRequest) -> Any:
    return request.POST if request.method == "POST" else None


def absolute_url(request: HttpRequest, path: str) -> str:
    return settings.PUBLIC_URL + path if settings.PUBLIC_URL else request.build_absolute_uri(path)


def read_json(request: HttpRequest, shape: type[Body]) -> Body:
    try:
        return msgspec.json.decode(request.body, type=shape)
    except RawPostDataException:
        raise InputError("The request is a form, and should be JSON.") from None
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise InputError(f"The request could not be read: {error}.") from None


def json_response(content: object, status: int = 200) -> HttpResponse:
    """Unlike Django's own, this writes NaN as null and takes dataclasses."""
    body = msgspec.json.encode(content, enc_hook=_plain_text)
    return HttpResponse(body, content_type="application/json", status=status)


def traces_response(request: HttpRequest, content: object) -> HttpResponse:
    """JSON that holds no secret, packed quickly: Django's way takes many times as long."""
    response = json_response(content)
    patch_vary_headers(response, ["Accept-Encoding"])
    if "gzip" in request.headers.get("Accept-Encoding", ""):
        response.content = igzip.compress(response.content, 1, mtime=0)
        response["Content-Encoding"] = "gzip"
    return response


def _plain_text(rendered: SafeString) -> str:
    return str.__str__(rendered)


def attachment(content: bytes, name: str, content_type: str) -> HttpResponse:
    disposition = content_disposition_header(True, name)
    return HttpResponse(content, content_type, headers={"Content-Disposition": disposition})


def paginate(request: HttpRequest, rows: QuerySet[Row]) -> Page[Row]:
    """The keys are sorted alone, so that only one page's rows are joined in full."""
    keys: Any = rows.values_list("pk", flat=True)
    page: Page[Any] = Paginator(keys, PAGE_ROWS).get_page(request.GET.get("page"))
    wanted = list(page.object_list)
    found = rows.order_by().in_bulk(wanted)
    page.object_list = [found[key] for key in wanted if key in found]
    return page


def sort_rows(
    request: HttpRequest, rows: QuerySet[Row], fields: Mapping[str, str], default: str
) -> QuerySet[Row]:
    """In the order of the column that the address names. What is not known comes last.

    `fields` gives the field of each `{% sort_heading %}`, and `default` is a field's name.
    """
    asked = request.GET.get("sort", "")
    if (field := fields.get(asked.removeprefix("-"))) is None:
        return rows.order_by(default, "pk")
    direction = F(field).desc if asked.startswith("-") else F(field).asc
    return rows.order_by(direction(nulls_last=True), default, "pk")


def redirect_to_search(request: HttpRequest, *filters: str) -> HttpResponse:
    """Keep the posted words in the session, so that no name enters an address."""
    query = request.POST.copy()
    for name in set(query) - set(filters):
        del query[name]
    if words := search_words(request):
        kept = request.session.get("searches", [])[-KEPT_SEARCHES:]
        query["search"] = key = secrets.token_hex(4)
        request.session["searches"] = [*kept, [key, words]]
    return HttpResponseRedirect(f"{request.path}?{query.urlencode()}")


def search_words(request: HttpRequest) -> str:
    if request.method == "POST":
        return request.POST.get("words", "").replace("\0", "").strip()[:MAX_SEARCH_CHARACTERS]
    searches: dict[str | None, str] = dict(request.session.get("searches", []))
    return searches.get(request.GET.get("search"), "")


def describe_errors(form: forms.BaseForm) -> str:
    return " ".join(
        f"{form[name].label}: {error}" if name in form.fields else str(error)
        for name, errors in form.errors.items()
        for error in errors
    )


def workbook(sheets: Sequence[Sheet]) -> bytes:
    content = io.BytesIO()
    write_xlsx(sheets, content)
    return content.getvalue()


class FilesInput(forms.FileInput):
    allow_multiple_selected = True


class FilesField(forms.FileField):
    widget = FilesInput

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_empty_file=True, **options)

    def clean(self, data: Any, initial: Any = None) -> list[Any]:
        clean_one = super().clean
        return [clean_one(file, initial) for file in data or ([None] if self.required else [])]
