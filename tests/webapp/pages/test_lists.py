import pytest

from tests.many_nights import copy_night
from webapp.pages import night, patient
from webapp.studies.models import Version


def test_a_list_sorts_across_its_pages_and_puts_the_unknown_last(gp, study, add_night):
    copy_night(study.current, gp.user, None, 60, ["sign"])
    failed = add_night(b"not a recording")
    for order in ("index", "-index"):
        pages = [gp.get(f"/studies/?sort={order}&page={n}").context["page"] for n in (1, 2)]
        *scored, last = [row for page in pages for row in page]
        indices = [row.current.index for row in scored]
        assert indices == sorted(indices, reverse=order == "-index")
        assert (len(set(scored)), last) == (61, failed)


@pytest.mark.parametrize(
    ("address", "keys"),
    [
        ("/studies/", night.ORDERS),
        ("/patients/", patient.ORDERS),
        ("/clinic/audit/", ["when", "who", "what"]),
        ("/worklist/sign/", ["name", "since"]),
    ],
)
def test_each_heading_sorts_and_no_other_field_does(administrator, study, address, keys):
    Version.objects.update(needs_review=False)
    for key in keys:
        assert 'aria-sort="descending"' in administrator.text(f"{address}?sort=-{key}")
    assert "aria-sort" not in administrator.text(f"{address}?sort=clinic__users__password")


def test_a_sleep_clinic_lists_what_is_referred_to_it_and_no_other_referral(
    gp, specialist, outsider, study, refer
):
    first = refer(study, question="For the first clinic")
    specialist.post(f"/triage/{first.pk}/", {"outcome": "treat"})
    address = study.get_absolute_url()
    gp.post(f"{address}refer/{outsider.user.clinic_id}/", {"question": "For the second"})
    for page in ("/studies/", address):
        assert "For the first clinic" in specialist.text(page)
        assert "For the second" not in specialist.text(page)
    shown = gp.text(study.patient.get_absolute_url())
    assert all(word in shown for word in ("for treatment", "Start treat", "Elsewhere", "Requested"))


def test_an_undated_night_is_not_plotted(gp, add_night):
    *dated, undated = (add_night(hours=1, seed=seed) for seed in range(3))
    Version.objects.filter(study=undated).update(start_text="")
    page = gp.get(undated.patient.get_absolute_url())
    assert {one["url"] for one in page.context["trend"]} == {n.get_absolute_url() for n in dated}
    assert b"1 night has no date" in page.content
