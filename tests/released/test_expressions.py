"""Each released path, operator and function still gives its value."""

import json

from tests.released.calls import bounds, json_lines, output
from tests.released.recorded import new_in
from tests.support.job import hitters

pytestmark = new_in("0.2.0")

EVENT = {
    "n": -7,
    "url": "/Shop/cart?id=12",
    "ip": "10.1.2.3",
    "ip6": "2001:db8:1:2::3",
    "odd name": "odd",
    "tags": ["a", "b"],
    "lines": [{"sku": "x"}, {"sku": "y"}],
    "log": '{"path": "/inner"}',
    "attributes": [{"key": "service", "value": {"stringValue": "shop"}}],
    "price": "B88=",
}
# Each expression, and its items with spaces between them.
VALUES = {
    '"odd name"': "odd",
    "tags": "a b",
    "tags[1]": "b",
    "lines.sku": "x y",
    "log.path": "/inner",
    "_value.n": "-7",
    "(1 - n) * 2 + n / 2": "12.5",
    "coalesce(absent, n / 0, 'none')": "none",
    "lower(url)": "/shop/cart?id=12",
    "substr(url, 2, 4)": "Shop",
    "substr(url, -2)": "12",
    "split_part(url, '?', 1)": "/Shop/cart",
    "regexp_extract(url, 'id=([0-9]+)')": "12",
    "round(n / 2)": "-4",
    "round(n / 3, 2)": "-2.33",
    "floor(n / 3)": "-3",
    "abs(n)": "7",
    "network(ip, 24)": "10.1.2.0/24",
    "network(ip6, 24, 48)": "2001:db8:1::/48",
    "attribute(attributes, 'service')": "shop",
    "unscaled(price)": "1999",
    "n = '-007' and n != 1 and n <> 2": "true",
    "n < -7 or n > -7": "false",
    "n <= -7 and n >= -7": "true",
    "n in (1, -7) and n not in (2)": "true",
    "absent is null and not n is null and n is not null": "true",
    "url like '/S_op%' and url not like '/shop%'": "true",
    "regexp_like(url, 'ca.t')": "true",
    "in_network(ip, '10.0.0.0/16')": "false",
}


def test_values(tmp_path):
    tables = (f"[count.c{n}]\nitem = {json.dumps(text)}\n" for n, text in enumerate(VALUES))
    (path := tmp_path / "counts.toml").write_text("".join(tables))
    reports = json_lines(output("count", "--json", "--config", path, input=json.dumps(EVENT)))
    items = {r["count"]: " ".join(bounds(r)) for r in reports if r["kind"] == "heavy_hitters"}
    assert {text: items[f"c{n}"] for n, text in enumerate(VALUES)} == VALUES


def test_reasons_for_rejecting_a_record():
    events = '{"n": 1, "g": "a"}\n{"n": "many", "g": "a"}\n{"n": 1, "g": {"a": 1}}\n'
    done = hitters("count", "--item", "n", "--filter", "n > 0", "--per", "g", input=events)
    assert done.returncode == 1
    assert "(filter_invalid)" in done.stderr and "(group_invalid)" in done.stderr
