"""Staff can say when any night began."""

from datetime import date, datetime

import pytest

from tests.nights import night_file
from webapp.patients.models import Patient


def score_again(staff, study, work, **fields):
    page = staff.post(f"{study.get_absolute_url()}rescore/", fields)
    work()
    study.refresh_from_db()
    return page


@pytest.mark.parametrize("clock", [b"01.01.85", b"15.01.66", b"15.01.24"])
def test_a_start_that_staff_give_holds_for_later_scorings(gp, add_night, work, clock):
    content = night_file(hours=1)
    study = add_night(content[:88] + b"X".ljust(80) + clock + content[176:])
    score_again(gp, study, work, began="2025-03-04T22:15")
    result = study.current.result
    assert (result.start, study.night) == (datetime(2025, 3, 4, 22, 15), date(2025, 3, 4))
    assert [one for one in result.warnings if "clock" in one] == [
        "The start was set by hand, and is not that of the device's clock."
    ]
    assert 'value="2025-03-04T22:15:00"' in gp.text(f"{study.get_absolute_url()}rescore/")


def test_the_age_follows_the_given_start(gp, add_night, work):
    study = add_night()
    Patient.objects.update(born=date(2004, 1, 1))
    score_again(gp, study, work, began="2010-03-04T22:15")
    assert (study.current.result.settings.age_years, study.current.severity) == (6, "")


@pytest.mark.parametrize("began", ["2999-01-01T22:00", "1959-01-01T22:00", "soon"])
def test_a_start_that_cannot_be_true_is_refused(gp, study, work, began):
    assert score_again(gp, study, work, began=began).status_code == 200
    assert study.versions.count() == 1
