import itertools

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browsing import call_in, find_chromium, launch, sign_in
from tests.mailbox import Mailbox
from tests.reference import skip_outside_ci
from tests.running import Site

# A guard against a hang, not a target.
PATIENCE_MILLISECONDS = 60_000
clinic_numbers = itertools.count(1)


@pytest.fixture(scope="module")
def browser():
    if not find_chromium():
        skip_outside_ci("Chromium is not installed")
    expect.set_options(timeout=PATIENCE_MILLISECONDS)
    # For one module at a time: Django refuses its database while Playwright's loop is running.
    with sync_playwright() as playwright:
        yield launch(playwright)


@pytest.fixture(scope="session")
def mailbox():
    with Mailbox() as running:
        yield running


@pytest.fixture(scope="session")
def site(tmp_path_factory, mailbox):
    smtp = f"smtp://127.0.0.1:{mailbox.port}"
    with Site(tmp_path_factory.mktemp("site"), EUPNEA_SMTP_URL=smtp) as running:
        running.start()
        # One process for all, where `eupnea new-clinic` takes one for each.
        running.founding_links = call_in(running, "tests.browsing.invite_founders", 100).split()
        yield running


@pytest.fixture
def open_page(browser, site):
    """No page may fail in a script, break the security policy, or ask another host."""
    contexts, problems = [], []

    def note_request(request):
        if not request.url.startswith((site.url, "blob:", "data:")):
            problems.append(request.url)

    def make(visitor=None, **options):
        contexts.append(browser.new_context(**options))
        contexts[-1].set_default_timeout(PATIENCE_MILLISECONDS)
        contexts[-1].on("request", note_request)
        page = contexts[-1].new_page()
        page.on("pageerror", lambda error: problems.append(error.message))
        page.on(
            "console", lambda line: "Security Policy" in line.text and problems.append(line.text)
        )
        page.on("dialog", lambda dialog: dialog.accept())
        return sign_in(page, visitor) if visitor else page

    yield make
    for context in contexts:
        context.close()
    assert not problems


@pytest.fixture
def gp(site):
    return site.found_clinic(f"Practice {next(clinic_numbers)}")


@pytest.fixture
def page(open_page, gp):
    return open_page(gp)


@pytest.fixture
def patient(gp):
    return gp.add_patient()
