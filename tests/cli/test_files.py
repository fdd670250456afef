"""Files through `hitters count`, as a user gives them."""

import gzip
import json

import pytest

from tests.support.job import hitters

SALES = "Sales in January\r\n\r\nProduct;Net Amount\r\ncafé;1.200,50\r\ntea;3\r\ncafé;(0,50)\r\n"
MONEY = ("--item-field", "product", "--delta-field", "net_amount", "--delta-scale", "100")


@pytest.fixture
def count():
    def run(*arguments, piped=b""):
        done = hitters("count", "--json", *arguments, input=piped, text=False)
        errors = " ".join(done.stderr.decode().split())
        assert "Traceback" not in errors
        return done.returncode, [json.loads(line) for line in done.stdout.splitlines()], errors

    return run


def counts(report):
    return {entry["item"]: entry["estimate"] for entry in report["items"]}


def overall(reports):
    tops = [report for report in reports if report["kind"] == "heavy_hitters"]
    return [report for report in tops if report["window"]["name"] == "all"][-1]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_spreadsheets_export(count, tmp_path, encoding):
    path = tmp_path / "sales (2).CSV"
    path.write_bytes(SALES.encode(encoding))
    status, reports, errors = count(path, *MONEY)
    assert (status, counts(overall(reports))) == (0, {"café": 120_000, "tea": 300})
    assert "line 3: this is the header" in errors


def test_gzip_on_standard_input(count):
    status, reports, _ = count("--format", "words", piped=gzip.compress(b"To be, or not to be"))
    assert (status, counts(overall(reports))) == (0, {"to": 2, "be": 2, "or": 1, "not": 1})


@pytest.mark.parametrize(("flags", "expected"), [((), 1), (("--skip-bad",), 0)])
def test_a_bad_row_is_named_and_the_rest_counted(count, flags, expected):
    status, reports, errors = count(*flags, piped=b"item,delta\na,2\nb,many\nc,1\n")
    assert status == expected
    assert "line 3" in errors
    assert "'many' is not a number" in errors
    assert (counts(overall(reports)), overall(reports)["rejected"]) == ({"a": 2, "c": 1}, 1)


def test_ambiguous_dates_and_the_flag_that_settles_them(count):
    table = b"item,day\na,01/02/2026\nb,02/02/2026\n"
    flags = ("--time-field", "day", "--window", "1d")
    status, reports, errors = count(*flags, piped=table)
    assert (status, reports) == (1, [])
    assert "line 2: '01/02/2026' is ambiguous" in errors
    assert "--date-order" in errors

    status, reports, _ = count(*flags, "--date-order", "dmy", piped=table)
    days = {r["window"]["start"]: counts(r) for r in reports if r["kind"] == "heavy_hitters"}
    assert (status, days["2026-02-01T00:00:00.000Z"]) == (0, {"a": 1})


def test_a_wrong_column_is_a_wrong_call(count):
    status, reports, errors = count("--item-field", "page", piped=b"url,hits\n/,2\n")
    assert (status, reports) == (2, [])
    assert "no column 'page'; columns seen: 'url', 'hits'" in errors
