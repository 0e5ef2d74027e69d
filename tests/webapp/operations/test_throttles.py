import pytest

LINKS = ["/r/x/", "/r/x/report.pdf", "/t/x/", "/t/x/report.pdf", "/join/x/", "/send/x/"]


@pytest.mark.parametrize("link", LINKS)
def test_reading_a_link_is_counted(client, settings, link):
    settings.ACCOUNT_RATE_LIMITS = settings.ACCOUNT_RATE_LIMITS | {"read_link": "2/h/ip"}
    assert [client.get(link).status_code for _ in range(3)] == [404, 404, 429]
    assert client.get(link, REMOTE_ADDR="192.0.2.1").status_code == 404


def test_a_links_pdf_has_a_rate_of_its_own_from_any_address(gp, study, client, settings):
    settings.ACCOUNT_RATE_LIMITS = settings.ACCOUNT_RATE_LIMITS | {"share_pdf": "2/h/key"}
    gp.sign(study)
    link = gp.share(study)
    client.post(link, {"born": "1960-04-23"})
    pdfs = [client.get(f"{link}report.pdf", REMOTE_ADDR=f"192.0.2.{n}") for n in range(3)]
    assert [pdf.status_code for pdf in pdfs] == [200, 200, 429]
    assert client.get(link).status_code == 200
