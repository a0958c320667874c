"""The size of the report, and how long headless Chromium takes to show its first chart."""

import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

from epiblend_ensemble import forecast, report
from support import DATA
from support.timing import print_table

COUNTIES = DATA / "surveillance/jhu/time_series_covid19_deaths_US.csv"


def measure(browser, file):
    opening, switching = [], []
    for _ in range(5):
        page = browser.new_page()
        start = time.perf_counter()
        page.goto(file.as_uri(), wait_until="commit")
        page.wait_for_selector("#forecast .main-svg")
        opening.append(time.perf_counter() - start)
        page.wait_for_timeout(1500)
        start = time.perf_counter()
        page.select_option("#location", index=5)
        switching.append(time.perf_counter() - start)
        page.close()
    return f"{file.stat().st_size / 1e6:.1f} MB", *(
        f"{statistics.median(own):.2f} s" for own in (opening, switching)
    )


def main():
    if not (DATA.is_dir() and (chromium := shutil.which("chromium"))):
        print(f"This needs chromium, and real data in {DATA}.", file=sys.stderr)
        return
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        season, counties = Path(scratch, "season.html"), Path(scratch, "counties")
        report(DATA / "hubs/flusight-seasons", season, start="2024-11-23")
        forecast(
            f"jhu:{COUNTIES}",
            "deaths",
            round="2020-05-26",
            models=["baseline", "trend"],
            out=counties,
        )
        browser = playwright.chromium.launch(executable_path=chromium)
        rows = [
            ("FluSight 2024-25, all teams", *measure(browser, season)),
            ("14 days in every US county", *measure(browser, counties / "report.html")),
        ]
    print_table(("Report", "Size", "First chart", "Another location"), rows)


if __name__ == "__main__":
    main()
