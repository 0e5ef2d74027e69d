"""Photograph every page with real nights loaded: python -m benchmarks.screenshots FOLDER"""

import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.browser import tour
from tests.browsing import launch, sign_in
from tests.running import Site

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as data, Site(data) as site, sync_playwright() as playwright:
        gp, browser = site.start().found_clinic("Example"), launch(playwright)
        pages = tour.make_pages(site, gp, "Example")
        desk = sign_in(browser.new_page(viewport={"width": 1200, "height": 560}), gp)
        phone = browser.new_page(viewport={"width": 375, "height": 560})
        for name, page in tour.visit(site, pages, desk, phone):
            page.wait_for_timeout(700)
            page.screenshot(path=Path(sys.argv[1], f"{name}.png"), full_page=True)
