"""From an upload's end to traces on screen: python -m benchmarks.screen

Each round has a fresh site and a fresh browser. Times are taken in the page.
"""

import statistics
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

from benchmarks.measure import print_machine, print_table
from tests.browsing import launch, sign_in
from tests.nights import night_file
from tests.running import Site, until

VISITS = 6
# The last chunk's answer, and the first frame that is painted with the detail's traces in it.
WATCH = """
const plainFetch = fetch;
window.fetch = async (address, options) => {
  const answer = await plainFetch(address, options);
  if (String(address).includes("/chunk/")) sessionStorage.sent = Date.now();
  return answer;
};
const watcher = new MutationObserver(() => {
  if (!document.querySelector("#detail .scatterlayer path")) return;
  watcher.disconnect();
  requestAnimationFrame(() => setTimeout(() => {
    window.times = [performance.timeOrigin, Date.now()].map((at) => at - sessionStorage.sent);
  }));
});
watcher.observe(document, { childList: true, subtree: true, attributes: true });
"""


def visit(page: Page, address: str, night: Path) -> list[float]:
    """Milliseconds until the night's page is asked for, and until its traces are on screen."""
    page.goto(address)
    page.set_input_files("[type=file]", night)
    page.get_by_role("button", name="Upload and score").click()
    times = page.wait_for_function("() => window.times", polling=250).json_value()
    page.wait_for_load_state("networkidle")
    return times


def one_round(nights: list[Path]) -> list[list[float]]:
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        site = stack.enter_context(Site(folder))
        gp = site.start().found_clinic("Clinic")
        until(lambda: list(site.data.glob("worker-alive-*")))
        address = f"{site.url}/patients/{gp.add_patient()}/upload/"
        page = launch(stack.enter_context(sync_playwright())).new_page()
        page.set_viewport_size({"width": 1366, "height": 768})
        page.add_init_script(WATCH)
        sign_in(page, gp)
        return [visit(page, address, night) for night in nights]


def main(rounds: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        nights = [folder / f"{seed}.edf" for seed in range(VISITS)]
        for seed, path in enumerate(nights):
            path.write_bytes(night_file(hours=8, rate_hz=32, seed=seed))
        runs = [one_round(nights) for _ in range(rounds)]
    rows = []
    for title, visits in (("First visit", slice(1)), ("Later visits", slice(1, None))):
        for part, what in ((1, ""), (0, ", of which before the night's page")):
            median = statistics.median(times[part] for run in runs for times in run[visits])
            rows.append((title + what, f"{median:.0f} ms"))
    print_table(["", "Median"], rows)


if __name__ == "__main__":
    print_machine()
    main(int(sys.argv[1]) if sys.argv[1:] else 3)
