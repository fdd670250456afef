"""A plain path is read without the parser, and must come out as if by it."""

import re
from importlib import resources

import pytest

from processor.plan.expressions import syntax

GRAMMAR = (resources.files(syntax.__package__) / "grammar.lark").read_text(encoding="utf-8")
WORDS = sorted(set(re.findall(r"[a-z]{2,}", GRAMMAR.lower())))


def outcome(text):
    try:
        tree = syntax.parse(text)
    except syntax.ExpressionError as error:
        return error.position, str(error)
    tokens = [(each.type, each.value, each.start_pos, each.end_pos) for each in tree.children]
    return tree.data, tree.meta.start_pos, tree.meta.end_pos, tokens


@pytest.mark.parametrize("shape", ["{}", "{}.a1", "_a.{}", "{}_.B", "{}."])
def test_every_word_of_the_grammar_as_a_name(shape, monkeypatch):
    texts = [shape.format(each) for word in WORDS for each in (word, word.upper())]
    quick = list(map(outcome, texts))
    monkeypatch.setattr(syntax, "_PLAIN_PATH", re.compile("(?!)"))
    assert quick == list(map(outcome, texts))
