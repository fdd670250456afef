"""The live page's table of measures."""

import re

import pytest
from playwright.sync_api import expect

from tests.serve.staged import NOON, Staged

DAY = 86_400_000
HOSTILE = "<img src=x onerror=\"document.title='owned'\">&item=#%"
MEASURES = [
    "count(*) as requests, count_if(status >= 500) / count(*) as failing, sum(bytes) as sent",
    "max(seconds) as slowest, count(distinct user) as users",
]
COUNTS = {
    "urls": {"item": "url", "per": "country", "groups": 8, "measure": MEASURES},
    "tight": {"item": "user", "counters": 4, "measure": ["avg(bytes)"], "having": "count(*) > 5"},
}
# A value's estimate, its bounds, its unit, and its cell.
CELLS = [
    (1204, 1204, 1204, "count", "1,204"),
    (1234.5, 1234.5, 1234.5, None, "1,234.50"),
    (0.9999, 0.9999, 0.9999, "share", "99.9%"),
    (-1500, -1500, -1500, "milliseconds", "\N{MINUS SIGN}1.5 s"),
    (0.24, 0.235, 0.245, "seconds", "~240 ms"),
    (2000, 1239, 4561, "bytes", "1.23 kB to 4.57 kB"),
    (50, 40, None, "count", "≥ 40"),
    (None, None, None, "seconds", "\N{EN DASH}"),
]
MAYBE_NULL = [
    (None, 0.001, 2, "seconds", "1 ms to 2 s, or none"),
    (5, 5, 5, None, "5, or none"),
    (None, None, None, None, "not known"),
]


def views(url, country, users, **fields):
    usual = {"url": url, "country": country, "status": 200, "bytes": 500}
    return [usual | fields | {"user": f"u{user}"} for user in users]


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    job = Staged(tmp_path_factory.mktemp("job"), COUNTS, window=["2d/1d"], keep="5d")
    for ago in (3, 2, 1):
        events = views("/", "us", range(2000), seconds=0.02)
        events += views("/pay", "de", [1, 2, 3], seconds=ago * 1.5)
        events += views("/pay", "us", [1], status=503, seconds=0.25)
        job.send(events + views(HOSTILE, "de", [7, 7]), NOON - ago * DAY)
    with job.served():
        yield job


def test_sorting_groups_history_and_the_link(page, job, tmp_path):
    page.goto(job.url)
    urls, tight = (page.locator("article").nth(n).locator(".top") for n in range(2))
    names, first = urls.locator("tbody bdi"), urls.locator("tbody tr").first.locator("td a")
    expect(names).to_have_text(["/", "/pay", HOSTILE])
    expect(first).to_have_text(["6,000", "0%", "3 MB", "20 ms", re.compile(r"\d,\d{3}\*$")])
    expect(urls.locator(".claim")).to_contain_text(re.compile(r"hold with [\d.]+% confidence"))
    expect(urls.locator(".complete")).to_have_text("All are listed")
    expect(tight.locator(".complete")).to_have_text("Some may be missing")
    expect(tight.locator(".order")).to_contain_text("Raise --counters")
    expect(tight.locator("tbody small", has_text="may not pass").first).to_be_visible()

    urls.get_by_role("link", name="failing").click()
    expect(first).to_have_text(["12", "25%", "6 kB", "4.5 s", "3"])
    page.keyboard.press("3")
    expect(urls.locator("[aria-sort=descending]")).to_have_text("sent")
    page.keyboard.press("3")
    expect(names).to_have_text([HOSTILE, "/pay", "/"])
    page.select_option("#window", "2d/1d")
    page.locator(".groups tbody th a", has_text="de").click()
    expect(names).to_have_text([HOSTILE, "/pay"])
    urls.get_by_role("link", name="1.5 s").click()

    page.reload()
    expect(urls.locator("h3")).to_have_text("Top in de")
    expect(urls.locator("[aria-sort=ascending]")).to_have_text("sent")
    expect(page.locator("#measures [aria-current]")).to_have_text("slowest: 1.5 s (exact)")
    expect(page.locator("#highest")).to_have_text("4.5 s")
    page.locator("#measures a", has_text="users").click()
    expect(page.locator("#highest")).to_have_text("3")
    for width in (1280, 320):
        page.set_viewport_size({"width": width, "height": 900})
        page.screenshot(path=tmp_path / f"table-{width}.png", full_page=True)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.locator("main img").count() == 0

    page.goto(f"{job.url}/#order:urls=gone")
    expect(page.locator("#warnings")).to_contain_text("gone")
    urls.get_by_role("link", name="users").click()
    expect(names).to_have_text(["/", "/pay", HOSTILE])


def test_cells_read_well_and_their_bounds_are_rounded_outward(page, job):
    page.goto(job.url)
    script = """async ([cells, may_be_null]) => {
        const { brief } = await import("./units.js");
        return cells.map(([estimate, lower, upper, unit]) =>
            brief({ estimate, lower, upper, may_be_null }, unit));
    }"""
    for cells in (CELLS, MAYBE_NULL):
        shown = page.evaluate(script, [list(map(list, cells)), cells is MAYBE_NULL])
        assert [text.replace("\xa0", " ") for text in shown] == [cell[-1] for cell in cells]
