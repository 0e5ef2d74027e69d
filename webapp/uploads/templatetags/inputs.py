from typing import Any

from django import template

from scoring.exports.wording import ROLE_NAMES
from scoring.model.recording import Role
from webapp.uploads.inputs import Account, account_for
from webapp.uploads.models import Upload

register = template.Library()


@register.simple_tag
def accounts_of(files: list[Upload], version: Any) -> list[Account]:
    """Every file of a night, each with the part that it played in this version, if any."""
    return account_for(files, version.result if version else None)


@register.filter
def role_name(role: str | None) -> str:
    return ROLE_NAMES[Role(role)] if role else ""
