import csv
import io
import json
import unicodedata

from hypothesis import given, settings
from hypothesis import strategies as st

from processor.errors import HittersError
from processor.files.amounts import amount_readings
from processor.plan.dates import time_readings
from processor.settings.formats import FILE_FORMATS
from tests.files.reading import read

FRAGMENTS = [*',;\t"\\[]{}:\n\r -.(é\0\ufeff', "item", "delta", "at", "1", "200", "Total", "sep="]
STARTS = ["", "item,delta,at\n", "item\tdelta\tat\n", '[{"item":', "\x1f"]
ITEMS = st.text('ab é,;\t"\n\\[]{}', min_size=1).map(str.strip).filter(bool)
PAIRS = st.lists(st.tuples(ITEMS, st.integers(-(2**48), 2**48)))
STEPS = st.integers(1, 40)


def joined(fragments):
    return st.lists(st.sampled_from(fragments), max_size=30).map("".join)


@settings(max_examples=500, derandomize=True)
@given(
    st.sampled_from(STARTS),
    joined(FRAGMENTS).map(str.encode) | st.binary(),
    st.sampled_from(FILE_FORMATS),
    st.sampled_from([{}, {"time_field": "at"}, {"item_type": "int"}, {"encoding": "utf-16"}]),
    STEPS,
)
def test_any_bytes_give_updates_or_a_message(start, data, chosen, options, step):
    try:
        outcome = read(start.encode() + data, step=step, format=chosen, **options)
        messages = [reject.detail for reject in outcome.rejects]
    except HittersError as error:
        messages = [str(error)]
    assert all(map(str.isprintable, messages))


@settings(max_examples=200, derandomize=True)
@given(PAIRS, st.sampled_from(",;\t|"), st.sampled_from([csv.QUOTE_ALL, csv.QUOTE_MINIMAL]), STEPS)
def test_csv_comes_back_however_it_arrives(pairs, delimiter, quoting, step):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, quoting=quoting).writerows([("item", "delta"), *pairs])
    assert read(text.getvalue(), "x.csv", step).pairs == pairs


@settings(max_examples=200, derandomize=True)
@given(PAIRS, st.sampled_from([None, 0, 2]), STEPS)
def test_an_array_comes_back_however_it_arrives(pairs, indent, step):
    text = json.dumps([{"item": item, "delta": delta} for item, delta in pairs], indent=indent)
    assert read(text, "x.json", step).pairs == pairs


@settings(max_examples=300, derandomize=True)
@given(joined([*"a,\n1 -.", "200"]), STEPS)
def test_each_row_is_counted_or_rejected(body, step):
    filled = [at for at, line in enumerate(body.split("\n"), 2) if line.strip(", ")]
    outcome = read("item,delta\n" + body, "x.csv", step, decimal="point")
    assert sorted(outcome.lines + [reject.source for reject in outcome.rejects]) == filled


@settings(max_examples=200, derandomize=True)
@given(st.text(), STEPS)
def test_words_do_not_depend_on_arrival_or_composition(text, step):
    options = {"format": "words", "encoding": "utf-8"}
    decomposed = unicodedata.normalize("NFD", text)
    assert read(f" {decomposed}", step=step, **options) == read(f" {text}", **options)


@settings(max_examples=500, derandomize=True)
@given(joined([*"0123456789/.,-+:( )eT$'٣", "2026", "jan", "pm", "utc", "12:30"]))
def test_any_cell_has_readings_or_none(text):
    assert all(number.is_finite() for number in amount_readings(text).values())
    assert all(abs(time) < 10**18 for time in time_readings(text).values())
