"""Wrong clocks, and the start of therapy."""

from datetime import date, timedelta

import pytest
from django.utils import timezone

from tests.cards import USUAL, summary
from tests.webapp.therapy.sending import answer, figures, home, send_card, until_yesterday
from webapp.tasks import runner
from webapp.therapy import tasks
from webapp.therapy.models import Therapy


def test_days_in_the_future_hide_no_later_card(gp, patient):
    answer(gp, send_card(gp, patient, summary([8] * 30, date(2066, 1, 1))))
    assert "30 days are dated in the future" in gp.text(home(patient))
    central = USUAL | {"AHI": 14, "CAI": 12}
    send_card(gp, patient, until_yesterday([8] * 30, figures=central))
    found = figures(gp, patient)
    assert found["last_day"] == str(timezone.localdate() - timedelta(1))
    assert found["recent"]["central_index"] == 12
    assert "Central apneas: 12.0" in gp.text(home(patient))


@pytest.mark.parametrize(
    ("start", "said"), [("0026-01-01", "Check the year"), ("2025-01-04", "last day of use")]
)
def test_a_start_that_cannot_be_true_is_refused(gp, patient, start, said):
    send_card(gp, patient, summary([8, 8, 0, 0, 0]))
    refused = gp.post(f"{home(patient)}course/", {"started_on": start, "is_followed": "on"})
    assert said in refused.content.decode()
    assert Therapy.objects.get().started_on is None


@pytest.mark.parametrize("start", [date(26, 1, 1), date(2025, 1, 4), date(2025, 1, 5)])
def test_such_a_start_from_an_earlier_release_hides_no_use(gp, patient, start):
    send_card(gp, patient, summary([8, 8, 0, 0, 0]))
    Therapy.objects.update(started_on=start, mean_hours=None, is_stale=True)
    tasks.rank_after_an_upgrade()
    runner.run_all()
    assert Therapy.objects.get().mean_hours == 4
    assert figures(gp, patient)["adherence"]["start"] == "2025-01-01"


def test_a_full_card_decides_no_adherence_until_the_start_is_given(gp, patient):
    send_card(gp, patient, summary([8] * 365))
    assert figures(gp, patient)["adherence"]["outcome"] == "open"
    assert "does not show when therapy began" in gp.text(home(patient))
    gp.post(f"{home(patient)}course/", {"started_on": "2025-01-01", "is_followed": "on"})
    assert figures(gp, patient)["adherence"]["outcome"] == "met"
