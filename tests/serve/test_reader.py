"""What a newcomer does on the live page: one job with a token, behind a proxy with a prefix."""

import json
import re

import pytest
from playwright.sync_api import expect

from processor.job import clock
from processor.job.backlog import Backlog
from tests.serve.proxy import proxying
from tests.serve.staged import NOON, Staged

COUNTS = {
    "names": {"item": "name", "changes": False},
    "bytes": {"item": "url", "changes": False},
    "shops": {"item": "sku", "per": "shop", "groups": 64, "group-counters": 4},
}
LONG = "https://shop.example/" + "catalogue/" * 9
URLS = [f"{LONG}a", f"{LONG}b", f"{LONG}c/{LONG}", f"{LONG}d/{LONG}", "/short/name"]
# Each name, and how it is printed.
NAMES = {
    "a\nb": r'"a\nb"',
    r"a\nb": r"a\nb",
    "\x1b[2J": r'"\x1b[2J"',
    "\udcff": "0xff",
    "0xfe": "0xfe",
    " pad": '" pad"',
    "👩🏽\u200d💻 می\u200cخواهم": "👩🏽\u200d💻 می\u200cخواهم",
}
PHONE = {"width": 320, "height": 568}
CONTRAST = """node => {
    const canvas = new OffscreenCanvas(1, 1).getContext("2d");
    const light = (...layers) => {
        for (const [colour, alpha] of layers) {
            Object.assign(canvas, { fillStyle: colour, globalAlpha: alpha }).fillRect(0, 0, 1, 1);
        }
        const [r, g, b] = [...canvas.getImageData(0, 0, 1, 1).data].map(
            (byte) => (byte < 11 ? byte / 3294 : ((byte / 255 + 0.055) / 1.055) ** 2.4));
        return 0.2126 * r + 0.7152 * g + 0.0722 * b + 0.05;
    };
    let opacity = 1;
    for (let at = node; at; at = at.parentElement) opacity *= getComputedStyle(at).opacity;
    const paper = [getComputedStyle(node.closest("article")).backgroundColor, 1];
    return light(paper) / light(paper, [getComputedStyle(node).color, opacity]);
}"""


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    flags = {"window": ["1m"], "changes": True, "token": "sesame", "interval": "1s"}
    job = Staged(tmp_path_factory.mktemp("job"), COUNTS, **flags)
    for n, name in enumerate(NAMES):
        job.count("names", name, 100 - n)
    for n, url in enumerate(URLS):
        job.count("bytes", url, 9_876_543_210_000 - n)
    before, latest = NOON - 150_000, NOON - 90_000
    job.count("shops", "early", 0, "shop-0", NOON - 200_000)
    for item, *deltas in [("debt", -1263, -1362), ("loss", -400, -900), ("hit", 100, 700)]:
        for delta, time in zip(deltas, (before, latest), strict=True):
            job.count("shops", item, delta, "returns", time)
    for n in range(60):
        job.count("shops", "tea", 10_000 - n, f"shop-{n}")
    for n in range(3000):
        job.count("shops", f"sku-{n}", 1000, "crowded")
    with job.served(), proxying(hitters=job.url, other=job.url) as url:
        job.front = f"{url}/hitters/"
        yield job


def submit(page, field, text):
    page.locator(field).focus()
    page.keyboard.insert_text(text)
    page.keyboard.press("Enter")


def enter(page, job, view=""):
    page.goto(f"{job.front}#{view}")
    expect(page.locator("#login")).to_be_visible()
    submit(page, "#token", "sesame")
    expect(page.locator("li").first).to_be_visible()


def test_a_wrong_token_is_refused_and_the_right_one_outlasts_a_reload(page, job):
    page.goto(job.front)
    expect(page.locator("#refusal")).to_have_text("This job needs its bearer token.")
    submit(page, "#token", "sesam")
    expect(page.locator("#refusal")).to_contain_text("That token is wrong")
    submit(page, "#token", "sesame")
    expect(page.locator("#login")).to_be_hidden()
    page.reload()
    expect(page.locator("li bdi").first).to_have_text(r'"a\nb"')
    expect(page.locator("#unloaded")).to_be_hidden()
    assert "sesame" not in page.url
    page.goto(job.front.replace("hitters", "other"))
    expect(page.locator("#refusal")).to_have_text("This job needs its bearer token.")
    page.goto(job.front.rstrip("/"))
    expect(page.locator("#unloaded")).to_be_visible()


def test_long_names_can_be_told_apart_and_read_beside_long_numbers(page, job, tmp_path):
    enter(page, job)
    names = page.locator("article").nth(1).locator("li bdi")
    expect(names).to_have_count(len(URLS))
    shown = names.all_text_contents()
    assert len(set(shown)) == len(URLS) and max(map(len, shown)) < 100
    for size in ({"width": 1280, "height": 800}, PHONE):
        page.set_viewport_size(size)
        page.screenshot(path=tmp_path / f"reader-{size['width']}.png", full_page=True)
        assert page.evaluate("document.documentElement.scrollWidth") <= size["width"]
        for name in names.all():
            assert name.evaluate("n => n.clientWidth > 200 && n.scrollHeight <= n.clientHeight")


def test_each_name_is_looked_up_as_it_is_printed_in_the_count_that_is_open(page, job):
    enter(page, job, "only=bytes")
    submit(page, "#item", URLS[0])
    expect(page.locator("#answer")).to_have_text(f"{URLS[0]}: 9,876,543,210,000 (exact) in bytes")
    page.goto(f"{job.front}#only=names")
    expect(page.locator("li bdi")).to_have_text(list(NAMES.values()))
    for n, shown in enumerate(NAMES.values()):
        submit(page, "#item", shown)
        expect(page.locator("#answer")).to_have_text(f"{shown}: {100 - n} (exact) in names")
    submit(page, "#item", r"\x1b[2J")
    expect(page.locator("#answer b")).to_have_text("98")


def test_a_click_moves_no_row_and_a_double_click_opens_one_thing(page, job):
    enter(page, job)
    row = page.locator("li a").nth(2)
    place = row.bounding_box()
    row.click()
    expect(page.locator("#answer b")).to_have_text("98")
    expect(page.locator("#answer")).to_be_in_viewport()
    assert row.bounding_box() == place
    page.locator("li a").nth(3).dispatch_event("click", {"detail": 2})
    assert "item_hex" not in page.url


def test_any_group_opens_in_view_and_wide_bounds_show_both_ends(page, job):
    page.set_viewport_size(PHONE)
    enter(page, job, "only=shops")
    expect(page.locator(".groups li")).to_have_count(25)
    expect(page.locator(".sharp bdi")).to_have_text(["hit", "loss"])
    expect(page.locator(".falling bdi")).to_have_text(["loss", "debt"])
    expect(page.locator(".scope").first).to_be_hidden()
    page.locator(".groups li a", has_text="crowded").click()
    expect(page.locator(".top h3")).to_have_text("Top in crowded")
    expect(page.locator(".top li").first).to_be_in_viewport()

    asked = job.get("/v1/top?count=shops&group=crowded", {"Authorization": "Bearer sesame"})
    first = json.loads(asked[1])["items"][0]
    assert first["upper"] > 5 * first["lower"]
    bounds = f"{first['lower']:,} to {first['upper']:,}"
    expect(page.locator(".top li .figures").first).to_have_text(bounds)
    expect(page.locator(".top .order")).to_have_text(re.compile("not certain.*--group-counters"))
    expect(page.locator(".groups .order")).to_be_hidden()
    expect(page.locator("#warnings")).not_to_contain_text("not certain")
    page.locator(".top li a").first.click()
    expect(page.locator("#answer b")).to_have_text(bounds)

    expect(page.locator(".changes h3").first).to_have_text(
        "Rising in all groups", use_inner_text=True
    )
    page.locator(".rising a").first.click()
    expect(page.locator("#answer")).to_have_text("hit: 800 (exact) in shops, over all groups")
    page.click("#close")
    page.click(".more")
    expect(page.locator(".groups li")).to_have_count(50)
    submit(page, ".groups input", "shop-59")
    expect(page.locator(".top li b")).to_have_text(["9,941"])
    expect(page.locator(".top .order")).to_be_hidden()


def test_a_stalled_job_says_so_at_once_and_one_that_is_behind_is_not_stale(page, job, monkeypatch):
    page.set_viewport_size(PHONE)
    enter(page, job)
    expect(page.locator("#lag")).to_have_text("not known yet")
    expect(page.locator("#rate")).to_have_text("1,500")

    monkeypatch.setattr(clock, "now", lambda: NOON + 60_000)
    monkeypatch.setattr(job, "lag", 4)
    monkeypatch.setattr(job, "backlog", Backlog(1000))
    job.backlog.observe(NOON + 30_000, {0: 9}, {0: 5}, NOON)
    page.reload()
    expect(page.locator("#stale")).to_contain_text("Stale since 2026-12-21 12:00:00 UTC")
    expect(page.locator("#rate")).to_be_hidden()
    page.locator("footer").scroll_into_view_if_needed()
    expect(page.locator("#stale")).to_be_in_viewport(ratio=1)
    assert page.locator("li small").first.evaluate(CONTRAST) >= 4.5

    job.backlog.observe(NOON + 60_000, {0: 10}, {0: 6}, NOON)
    expect(page.locator("#stale")).to_contain_text("Behind: the job is counting")
    expect(page.locator("#rate")).to_be_visible()
