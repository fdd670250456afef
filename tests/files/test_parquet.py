"""Parquet as DuckDB and pyarrow write it."""

import gzip
import io
import random
import tracemalloc

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from processor.errors import HittersError, UsageError
from tests.files.orders import QUESTIONS, counted, database, exact, partly
from tests.files.reading import read


def written(table, **options):
    file = io.BytesIO()
    pq.write_table(pa.table(table), file, **options)
    return file.getvalue()


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    path = tmp_path_factory.mktemp("parquet") / "orders.parquet"
    database().execute(f"copy orders to '{path}'")
    table = pq.read_table(path)
    odd = written(table, row_group_size=1999, compression="zstd", use_dictionary=False)
    return {"duckdb": path.read_bytes(), "pyarrow": written(table), "groups": odd}


@pytest.mark.parametrize("question", QUESTIONS)
@pytest.mark.parametrize("writer", ["duckdb", "pyarrow", "groups"])
def test_counts_are_those_of_duckdb(files, writer, question):
    assert counted(files[writer], question) == exact(question)


@pytest.mark.parametrize("question", ["two", "each", "map", "truth"])
def test_it_does_not_matter_where_batches_are_cut(files, question, monkeypatch):
    monkeypatch.setattr("processor.files.parquet.rows.BATCH_BYTES", 30_011)
    assert counted(files["duckdb"], question) == exact(question)


def test_a_pipe_and_a_compressed_file_are_copied_first(files):
    assert counted(files["duckdb"], "two", step=5000) == exact("two")
    assert counted(gzip.compress(files["duckdb"]), "two") == exact("two")


@pytest.mark.parametrize(
    ("question", "needed"),
    [
        ("two", {"client.ip", "client.geo.zip", "shop"}),
        ("through", {"lines.list.element.sku"}),
        ("distinct", {"id"}),
    ],
)
def test_other_columns_are_not_read(files, question, needed):
    data = bytearray(files["pyarrow"])
    group = pq.read_metadata(io.BytesIO(data)).row_group(0)
    for chunk in map(group.column, range(group.num_columns)):
        if chunk.path_in_schema not in needed:
            start = (chunk.dictionary_page_offset or chunk.data_page_offset) + 1
            data[start : start + 30] = b"\xff" * 30
    assert counted(bytes(data), question) == exact(question)
    with pytest.raises(
        HittersError, match=r"input, row 1: the Parquet data up to row 5000 is damaged"
    ):
        counted(bytes(data), "uuid")


@pytest.mark.parametrize(
    ("values", "items"),
    [
        (pa.array(["a", None, "b"]).dictionary_encode(), ["a", "b"]),
        (pa.array(["a", None], pa.large_string()), ["a"]),
        (pa.array(["a", None], pa.string_view()), ["a"]),
        (pa.array([b"ab", None], pa.binary(2)), ["ab"]),
        (pa.array([None, None], pa.string()), []),
        (pa.array([None, None]), []),
        (pa.array([[None], []]), []),
        (pa.array([[1, 2], [3, 4]], pa.list_(pa.int8(), 2)), ["1", "2", "3", "4"]),
        (pa.array([["a"], None], pa.large_list(pa.string())), ["a"]),
        (pa.array([2**32 - 1], pa.uint32()), ["4294967295"]),
        (pa.array([[-(2**63), 2**63 - 1]]), [str(-(2**63)), str(2**63 - 1)]),
        (pa.array([1500], pa.timestamp("ms", "Asia/Tokyo")), ["1970-01-01T00:00:01.500Z"]),
        (pa.array([61], pa.time32("s")), ["00:01:01"]),
        (pa.array([7], pa.decimal256(50)), ["7"]),
        (pa.array([], pa.string()), []),
    ],
    ids=lambda each: str(getattr(each, "type", "")),
)
def test_types(values, items):
    outcome = read(written({"a.b": values}), item=("a.b",))
    assert (outcome.items, outcome.rejects) == (items, [])


def test_a_bad_row_has_its_number_and_costs_no_other():
    data = written({"item": list("abcde"), "delta": ["1", "2", "3", "x", "5"]}, row_group_size=2)
    outcome = read(data)
    assert (outcome.deltas, outcome.reasons) == ([1, 2, 3, 5], [(4, "delta_not_number")])


def test_a_damaged_row_group_costs_no_other():
    data = bytearray(written({"item": list("abcdef")}, row_group_size=2))
    start = pq.read_metadata(io.BytesIO(data)).row_group(1).column(0).data_page_offset
    data[start : start + 9] = b"\xff" * 9
    assert partly(bytes(data), "x, row 3: .* up to row 4 is damaged") == [1, 2, 5, 6]


def test_what_is_not_there_is_named(files):
    with pytest.raises(UsageError, match=r"x: no column 'client.ipp'.* client.ip, client.geo.zip"):
        read(files["duckdb"], "x", item=("client.ipp",))
    with pytest.raises(UsageError, match="x is a Parquet file, whose rows have no size"):
        read(files["duckdb"], "x", item=("shop",), sum="_size")
    with pytest.raises(UsageError, match="x: several columns are called 'item'"):
        read(written(pa.table([["a"], ["b"]], names=["item", "item"])), "x")
    with pytest.raises(HittersError, match="x does not begin as a Parquet file does"):
        read("a,b\n", "x", format="parquet")
    with pytest.raises(HittersError, match="x: the Parquet file has no footer"):
        read(files["duckdb"][:-9], "x")


def test_damage_anywhere_is_an_error_of_ours():
    table = {"item": ["a", "b", None] * 9, "tags": [["x"], [], None] * 9}
    data, draw, refused = (
        written(table, compression="none", store_schema=False),
        random.Random(1),
        0,
    )
    for _ in range(120):
        spoilt = bytearray(data)
        spoilt[draw.randrange(5, len(data))] = draw.randrange(256)
        try:
            read(bytes(spoilt), "x", item=(draw.choice(list(table)),))
        except HittersError as error:
            assert str(error).startswith("x")
            refused += 1
    assert refused > 10


def test_a_column_that_expands_too_far_is_refused_unread():
    data = written({"item": ["a" * (20 << 20)]}, compression="zstd")
    with pytest.raises(HittersError, match="row 1: the Parquet column 'item' expands more than"):
        read(data)


def test_a_row_past_the_limit_costs_no_other():
    outcome = read(written({"item": ["a", "b" * (17 << 20), "c"]}))
    assert (outcome.items, outcome.reasons) == (["a", "c"], [(2, "too_large")])


def test_a_dictionary_is_not_spelt_out_all_at_once():
    texts = pa.DictionaryArray.from_arrays([0] * 1000, ["A" * 100_000])
    data = written({"item": texts}, store_schema=False)
    tracemalloc.start()
    try:
        assert read(data, item=("length(lower(item))",)).items == ["100000"] * 1000
        assert tracemalloc.get_traced_memory()[1] < 50 << 20
    finally:
        tracemalloc.stop()
