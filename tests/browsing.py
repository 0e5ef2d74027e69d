"""A real browser. The benchmarks use it too."""

import shutil
import subprocess
import sys
from contextlib import contextmanager

from tests.running import PASSWORD, until

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


def find_chromium():
    return next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )


def launch(playwright):
    return playwright.chromium.launch(executable_path=find_chromium(), args=QUIET)


def sign_in(page, visitor):
    page.goto(f"{visitor.base_url}/accounts/login/")
    page.get_by_label("Email").fill(visitor.email)
    page.get_by_label("Password").fill(PASSWORD)
    page.get_by_role("button", name="Sign in").click()
    page.get_by_role("navigation", name="Main").wait_for()
    return page


@contextmanager
def script_held(page, name):
    """As on a slow line, the script arrives only after the block."""
    held = []
    page.route(f"**/js/{name}", lambda route: held.append(route))
    yield
    # Playwright hands over a request only while it is being called.
    until(lambda: page.wait_for_timeout(1) or held, what=f"the request for {name}")
    held[0].continue_()
    page.wait_for_load_state()
    page.unroute(f"**/js/{name}")


def intercept(page, pattern, handler, **options):
    """`page.route` for an open page, whose next request could else slip past its first route."""
    page.route(pattern, handler, **options)
    page.route("**/intercepted", lambda route: route.fulfill(status=204))
    probe = "fetch('/intercepted').then((response) => response.status === 204)"
    until(lambda: page.evaluate(probe), what="the interception")


def call_in(site, function, *arguments, **options):
    """Run a function, named by its path, on a running site's database. Gives what it prints."""
    module = function.rpartition(".")[0]
    call = f"{function}(*{arguments!r}, **{options!r})"
    code = f"import django; django.setup(); import {module}; {call}"
    environment = site.environment | {"DJANGO_SETTINGS_MODULE": "webapp.settings"}
    return subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)


def invite_founders(count):
    from webapp.accounts.actions import invite_founder

    print(*(invite_founder() for _ in range(count)))


def traces_drawn(page):
    page.locator('#viewer[aria-busy="false"] #detail .scatterlayer path').first.wait_for(
        state="attached"
    )
