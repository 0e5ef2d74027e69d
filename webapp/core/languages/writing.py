"""Dates and numbers as the current language writes them, by the Unicode locale data in Babel."""

from datetime import date, datetime
from functools import cache

from babel import dates, numbers
from django import template
from django.utils import timezone
from django.utils.html import format_html

from webapp.core import languages
from webapp.core.languages import choosing

register = template.Library()
_decimal_symbol = cache(numbers.get_decimal_symbol)


def day(value: date) -> str:
    if isinstance(value, datetime):
        value = (timezone.localtime(value) if timezone.is_aware(value) else value).date()
    if languages.current() == languages.ENGLISH:
        return f"{value.day} {value:%b %Y}"
    return dates.format_date(value, "long", languages.current())


def short_day(value: date) -> str:
    """For a plot's axis. A plot runs from left to right, which would reorder an Arabic date."""
    if languages.current() == languages.ENGLISH:
        return f"{value.day} {value:%b}"
    text = dates.format_skeleton("MMMd", value, locale=languages.current())
    if languages.direction() == "rtl":
        return f"\N{RIGHT-TO-LEFT MARK}{text}\N{RIGHT-TO-LEFT MARK}"
    return text


def number(value: float, decimals: int = 1) -> str:
    """Rounded as the exports round it."""
    return f"{value:.{decimals}f}".replace(".", _decimal_symbol(languages.current()))


@register.simple_tag
def language_attributes() -> str:
    return format_html('lang="{}" dir="{}"', languages.current(), languages.direction())


@register.inclusion_tag("parts/languages.html")
def language_switch() -> dict[str, object]:
    offered = [(code, languages.OWN_NAMES[code]) for code in choosing.on_offer.get()]
    return {"offered": offered, "current": languages.current()}
