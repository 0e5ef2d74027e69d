from dataclasses import astuple, fields
from typing import Any

import msgspec
from django.http import HttpResponse
from django.shortcuts import render

from scoring.exports.sheets import Sheet
from scoring.model.errors import InputError
from webapp.accounts import audit
from webapp.accounts.access import UserRequest
from webapp.core import web
from webapp.service import figures
from webapp.service.forms import PeriodForm


def page(request: UserRequest) -> HttpResponse:
    form = PeriodForm(request.GET)
    if not form.is_valid():
        return render(request, "service/figures.html", {"form": form}, status=400)
    found = figures.of(request.user.clinic, *form.period)
    context = {
        "form": PeriodForm(initial={"since": found.since, "until": found.until}),
        "figures": found,
        "plotted": msgspec.to_builtins(found),
    }
    return render(request, "service/figures.html", context)


def workbook(request: UserRequest) -> HttpResponse:
    form = PeriodForm(request.GET)
    if not form.is_valid():
        raise InputError(web.describe_errors(form))
    found = figures.of(request.user.clinic, *form.period)
    totals = ("since", "until", "referrals", "declined", "withdrawn")
    row = (str(found.since), str(found.until), found.referrals, found.declined, found.withdrawn)
    sheets = [
        Sheet("Period", totals, [row]),
        _sheet("By month", figures.Month, found.by_month),
        _sheet("By practice", figures.Tally, found.by_practice),
        _sheet("Waits", figures.Wait, found.waits),
        _sheet("Waiting now", figures.Waiting, found.waiting_now),
        _sheet("Failed by device", figures.Failures, found.failed_by_device),
        _sheet("Diagnoses", figures.Tally, found.diagnoses),
        _sheet("Treatments started", figures.Tally, found.treatments_started),
        _sheet("Adherence at 90 days", figures.Adherence, [found.adherence_at_90_days]),
    ]
    audit.record(request.user, "exported the service's figures", request.user.clinic)
    name = f"eupnea-service-{found.since}-{found.until}.xlsx"
    return web.attachment(web.workbook(sheets), name, web.XLSX)


def _sheet(title: str, shape: Any, rows: list[Any]) -> Sheet:
    return Sheet(title, tuple(one.name for one in fields(shape)), list(map(astuple, rows)))
