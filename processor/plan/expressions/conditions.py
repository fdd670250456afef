"""The forms that give true or false, and `case`, which chooses by them."""

import re
from typing import TYPE_CHECKING, Any

from lark import Token

from processor.formats.column import EPOCH
from processor.formats.fields import Use
from processor.plan.compute import comparisons
from processor.plan.compute.like import like as like_pattern
from processor.plan.dates import date_readings
from processor.plan.expressions import evaluators
from processor.plan.expressions.evaluators import Constant, Evaluator, applied, condition, junction
from processor.plan.expressions.functions import patterns
from processor.plan.expressions.kinds import may_give_time
from processor.plan.expressions.syntax import ExpressionError, Node, unquoted
from processor.plan.times import CALENDAR, MICROSECOND

if TYPE_CHECKING:
    from processor.plan.expressions.compiler import Compiler


def either(compiler: "Compiler", node: Any, _: Use) -> Evaluator:
    return junction(node.data == "either", list(map(compiler.test, node.children)))


def opposite(compiler: "Compiler", node: Any, _: Use) -> Evaluator:
    return evaluators.opposite(compiler.test(node.children[1]))


def is_word(compiler: "Compiler", node: Any, _: Use) -> Evaluator:
    inner, negated, word = node.children
    if word.type == "NULL":
        return _unless(negated, evaluators.is_null(compiler.evaluator(inner)))
    test = _unless(word.type == "FALSE", compiler.test(inner))
    return _unless(negated, evaluators.coalesce(test, Constant(False)))


def comparison(compiler: "Compiler", node: Any, _: Use) -> Evaluator:
    return _compared(compiler, *node.children)


def between(compiler: "Compiler", node: Any, _: Use) -> Evaluator:
    """Of a list, one element must lie between both."""
    value, negated, *bounds = node.children
    (inner, *ends), _use = _operands(compiler, [value, *bounds], ordering=True)
    operation = comparisons.between(compiler.zone)
    return _unless(negated, condition(applied(operation, inner, *ends)))


def distinct(compiler: "Compiler", node: Any, _: Use) -> Evaluator:
    left, negated, right = node.children
    sides = [side for side in (left, right) if _literal(side) != "NULL"]
    nulls = [evaluators.is_null(compiler.operand(side, "text")) for side in sides]
    same = junction(False, [*nulls, Constant(True)])
    if len(sides) == 2:
        same = evaluators.coalesce(_compared(compiler, left, "=", right), same)
    return _unless(not negated, same)


def among(compiler: "Compiler", node: Any, _: Use) -> Evaluator:
    value, negated, *listed = node.children
    (inner, *options), use = _operands(compiler, [value, *listed], ordering=False)
    constants = [option.cell for option in options if isinstance(option, Constant)]
    if len(constants) < len(options):
        each = [_compared(compiler, value, "=", option) for option in listed]
        return _unless(negated, junction(True, each))
    equals = comparisons.comparison("=", compiler.zone, by_spelling=use == "text")
    operation = comparisons.one_of(constants, equals, patterns().among)
    return _unless(negated, condition(applied(operation, inner)))


def like(compiler: "Compiler", node: Any, _: Use) -> Evaluator:
    value, negated, word, written = node.children
    text, pattern = compiler.evaluator(value), Constant(compiler.constant(written, str))
    if word.lower() == "ilike":
        text = applied(patterns().lower, text)
        pattern = Constant(patterns().lower(pattern.cell).value(0))
    return _unless(negated, condition(applied(like_pattern(str(pattern.value)), text)))


def case(compiler: "Compiler", node: Any, use: Use) -> Evaluator:
    subject, *pairs, otherwise = node.children
    parts: list[Evaluator] = []
    for when, then in zip(pairs[::2], pairs[1::2], strict=True):
        test = _compared(compiler, subject, "=", when) if subject else compiler.test(when)
        parts += [test, compiler.branch(then, use)]
    return evaluators.choice(
        *parts, compiler.branch(otherwise, use) if otherwise else Constant(None)
    )


FORMS = {"all": either} | {
    form.__name__: form
    for form in (either, opposite, is_word, comparison, between, distinct, among, like, case)
}


def _compared(compiler: "Compiler", left: Node, sign: str, right: Node) -> Evaluator:
    ordering = sign not in ("=", "!=", "<>")
    sides, use = _operands(compiler, [left, right], ordering)
    texts = [each.value for each in sides if isinstance(each, Constant) and type(each.value) is str]
    by_spelling = "" in texts or (bool(texts) and not ordering and use == "text")
    return condition(applied(comparisons.comparison(sign, compiler.zone, by_spelling), *sides))


def _operands(
    compiler: "Compiler", nodes: list[Any], ordering: bool
) -> tuple[list[Evaluator], Use]:
    """The sides of a comparison, and the use that tells a table how to read their cells."""
    for node in nodes:
        if _literal(node) == "NULL":
            raise ExpressionError(node, "nothing equals null: write is null, or is not null")
    times = [_time_in(compiler, node, ordering) for node in nodes]
    numbers = [node.children[0] for node in nodes if _literal(node) == "NUMBER"]
    use: Use = "ordered" if ordering or numbers else "text"
    if any(times) or any(map(may_give_time, nodes)):
        use = "ordered"
    elif any(_literal(node) not in (None, "NUMBER") for node in nodes):
        use = "text"
    elif any(node.data in ("arithmetic", "sign") for node in nodes) or (
        numbers and max(map(len, numbers)) < 8  # a longer one may be a time
    ):
        use = "number"
    sides = [time or compiler.operand(node, use) for time, node in zip(times, nodes, strict=True)]
    return sides, use


def _time_in(compiler: "Compiler", node: Any, ordering: bool) -> Constant | None:
    """Constant text that spells a time."""
    text = unquoted(node.children[0]) if _literal(node) in ("TEXT", "ESCAPED") else ""
    found = set(date_readings(text, compiler.zone).values())
    if len(found) == 1 and (ordering or re.search(r"\d{4}(?!-\d\d$)", text)):
        time = found.pop()
        fits = time % 1000 == 0 and time in CALENDAR  # in a cell
        return Constant(EPOCH + time * MICROSECOND if fits else text)
    if ordering and (found or re.match(r"\d{4}-\d\d?-\d|\d\d?/\d\d?/\d\d", text)):
        fault = "its day and month could be swapped" if found else "there is no such time"
        raise ExpressionError(node, f"{fault}: write it like '2026-01-31 14:05'")
    return None


def _literal(node: Any) -> str | None:
    """Its kind of token, if it is one."""
    return node.children[0].type if node.data == "literal" else None


def _unless(negated: Token | bool | None, test: Evaluator) -> Evaluator:
    return evaluators.opposite(test) if negated else test
