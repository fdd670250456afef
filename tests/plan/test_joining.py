import json

from processor.formats.column import Column
from processor.plan.counting.conversions import items
from processor.plan.items import ItemType


def test_a_character_to_escape_is_found_at_any_place_in_any_length():
    places = [(before, after) for before in range(45) for after in range(45)]
    texts = ["a" * b + odd + "z" * a for b, a in places for odd in ("", '"', "\\", "\n", "é")]
    joined = items(ItemType(), Column.of(texts), Column.of(["x"]))
    expected = [json.dumps([t, "x"], separators=(",", ":"), ensure_ascii=False) for t in texts]
    assert list(map(joined.value, range(len(texts)))) == expected
