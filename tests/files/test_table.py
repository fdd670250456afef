import pytest

from processor.errors import HittersError, UsageError
from tests.files.reading import read

PAIRS = [("café", 2), ("green tea", -1200)]
FORMS = {
    "clean": "item,delta\ncafé,2\ngreen tea,-1200\n",
    "semicolons": "item;delta\ncafé;2,0\ngreen tea;-1.200\n",
    "tabs": "item\tdelta\ncafé\t2\ngreen tea\t-1200",
    "pipes": "item|delta\ncafé|2\ngreen tea|-1200",
    "quoted": '"item","delta"\n"café","2"\n"green tea","-1,200"\n',
    "padded": ' Item , DELTA \n café , 2 \n "green tea" , "-1200" \n',
    "reordered": "delta,note,item\n2,x,cafe\u0301\n-1200,,green tea\n",
    "blank rows": "\nitem,delta\n\ncafé,2\n  \n,\ngreen tea,-1200\n,\n",
    "title": "Sales, by item\n\nitem;delta\ncafé;2\ngreen tea;-1200\n",
    "title like a column": "Item\nitem,delta\ncafé,2\ngreen tea,-1200\n",
    "separator line": "sep=^\nitem^delta\ncafé^2\ngreen tea^-1200\n",
    "trailing separators": "item,delta,\ncafé,2,\ngreen tea,-1200,,\n",
    "joined files": "item,delta\ncafé,2\n\ufeffitem,delta\ngreen tea,-1200\n",
    "line breaks in cells": 'item,"a\nnote",delta\ncafé,"x\n\ny",2\ngreen tea,,-1200\n',
}


@pytest.mark.parametrize("name", ["x.csv", "X.TSV", "standard input"])
@pytest.mark.parametrize("form", FORMS)
def test_forms_read_alike(form, name):
    outcome = read(FORMS[form], name)
    assert (outcome.pairs, outcome.rejects) == (PAIRS, [])


def test_what_is_skipped_is_said(caplog):
    read(FORMS["title"], "x.csv")
    read(FORMS["joined files"], "y.csv")
    assert "x.csv, line 3: this is the header; lines of text skipped above it: 1" in caplog.text
    assert "y.csv, line 3: the header is repeated" in caplog.text


def test_columns_by_name_with_a_filter_and_money():
    outcome = read(
        "Shop,Product Name,Net price\nA,tea,0.29\nB,tea,n/a\nA,jam,(1.10)\n",
        item_field=("shop", "product_name"),
        delta_field="net-price",
        delta_scale=100,
        where=(("SHOP", "A"),),
    )
    assert outcome.pairs == [('["A","tea"]', 29), ('["A","jam"]', -110)]
    assert not outcome.rejects


def test_a_missing_delta_column_counts_one():
    assert read("item\na\nitem\n", "x.csv").pairs == [("a", 1), ("item", 1)]


def test_integer_items_may_be_grouped():
    assert read('item\n"1,200,000"\n7\n', "x.csv", item_type="int").items == [1_200_000, 7]


def test_bad_rows_are_named_and_reading_goes_on():
    outcome = read('item,delta\na,1,200\nb\n,1\nc,\nd,n/a\ne,1.5\n"f"g,1\n"h\nh",1\ni,1\n', "x.csv")
    assert (outcome.items, outcome.lines) == (["h\nh", "i"], [9, 11])
    assert outcome.reasons == [
        (2, "malformed_row"),
        (3, "malformed_row"),
        (4, "item_missing"),
        (5, "delta_missing"),
        (6, "delta_not_number"),
        (7, "delta_fraction"),
        (8, "malformed_row"),
    ]


def test_totals_are_told_from_an_item_called_total():
    assert read("item,delta\na,1\nb,2\nTotal,3\n").reasons == [(4, "total_row")]
    assert read("item,delta\na,1\nb,2\nTotal,4\n").deltas == [1, 2, 4]
    assert read("item,delta\na,1\nb,2\nTotal,3\nc,1\n", step=11).deltas == [1, 2, 3, 1]


def test_quotes_in_tsv_may_be_text():
    outcome = read('item\tdelta\n"a" b\t1\n"c\t2\nd\t3\n')
    assert outcome.pairs == [('"a" b', 1), ('"c', 2), ("d", 3)]


def test_a_quote_never_closed_stops_the_reading():
    with pytest.raises(HittersError, match="line 3: a quote opens"):
        read('item,delta\na,1\n"b,1\nc,1\n')


def test_a_large_cell_in_another_column():
    assert read(f'item,body\na,"{"x" * 500_000}"\n').pairs == [("a", 1)]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("Title\nurl;hits\n/;1\n", {}, "line 2: no column 'item'; columns seen: 'url', 'hits'"),
        ("item,n\na,1\n", {"delta_field": "hits"}, "no column 'hits'.*--sum"),
        ("item,n\na,1\n", {"where": (("k", "v"),)}, "no column 'k'.*--filter"),
        ("item,item\na,b\n", {}, "columns 1 and 2 are both called 'item'"),
        ("item\na\n", {"delimiter": "::"}, "--delimiter takes one character"),
        ("item\na\n", {"delta_from": "size"}, "--sum, name a column"),
        ("\x1b[2J,b\n", {}, r"'\\x1b\[2J'"),
    ],
)
def test_wrong_calls(text, options, message):
    with pytest.raises(UsageError, match=message):
        read(text, "x.csv", **options)


def test_a_named_delimiter():
    assert read('item  delta\n"a b" 2\n', delimiter="space").pairs == [("a b", 2)]


@pytest.mark.parametrize("text", ["", "\n\n", "item,delta\n"])
def test_no_rows(text):
    assert read(text, "x.csv") == ([], [], [], [])
