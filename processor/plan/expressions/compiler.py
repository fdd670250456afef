"""An expression's tree to an evaluator. Whatever can be known to be wrong is refused here."""

import difflib
import re
from collections.abc import Callable
from datetime import tzinfo
from decimal import Decimal
from typing import Any, TypeVar

from lark import Token

from processor.formats.column import EPOCH
from processor.formats.fields import Field, Origin, Role, Use
from processor.formats.rejection import RejectedError
from processor.plan.compute import arithmetic, comparisons
from processor.plan.compute.like import like
from processor.plan.dates import date_readings
from processor.plan.expressions import evaluators
from processor.plan.expressions.evaluators import Constant, Evaluator, Read, applied, condition
from processor.plan.expressions.functions import FUNCTIONS, Parameter, patterns
from processor.plan.expressions.lookalikes import Lookalikes
from processor.plan.expressions.syntax import MAX_DEPTH, ExpressionError, Node, parse, unquoted
from processor.plan.times import CALENDAR, MICROSECOND

T = TypeVar("T")

_WORDS = {"TRUE": True, "FALSE": False, "NULL": None}
_RECORD: dict[str, Origin] = {
    "_key": "key",
    "_value": "value",
    "_headers": "header",
    "_partition": "partition",
    "_timestamp": "timestamp",
    "_size": "size",
    "_change": "change",
}


class Compiler:
    """Compiles the expressions of one flag, and adds the fields that they read to `fields`."""

    def __init__(
        self, role: Role, fields: list[Field], zone: tzinfo, lookalikes: Lookalikes
    ) -> None:
        self._role, self._fields, self._zone, self._lookalikes = role, fields, zone, lookalikes
        self._flag = f"--{role}"

    def value(self, text: str, use: Use = "text") -> Evaluator:
        return self._guarded(text, lambda node: self._evaluator(node, use))

    def condition(self, text: str) -> Evaluator:
        return self._guarded(text, self._condition)

    def list_path(self, text: str) -> Field:
        return self._guarded(text, lambda node: self._list(node, "text")._replace(origin="event"))

    def _list(self, node: Node, use: Use) -> Field:
        if node.data != "path" or not (field := self._field(node, use)).decoded:
            raise ExpressionError(node, "expected the path of a list in the record's value")
        return field

    def _guarded(self, text: str, build: Callable[[Node], T]) -> T:
        try:
            tree, known = parse(text), len(self._fields)
            built = build(tree)
            self._lookalikes.examine(self._flag, text, tree, len(self._fields) == known)
            return built
        except ExpressionError as error:
            raise error.worded(self._flag, text) from None

    def _evaluator(self, node: Any, use: Use = "text") -> Evaluator:
        evaluator: Evaluator = getattr(self, f"_{node.data}")(node, use, *node.children)
        if use == "number" and isinstance(evaluator, Constant) and evaluator.value is not None:
            try:
                arithmetic.number(evaluator.value)
            except RejectedError as error:
                raise ExpressionError(node, error.detail) from None
        return evaluator

    def _condition(self, node: Any) -> Evaluator:
        evaluator = self._evaluator(node)
        valued = node.data == "call" and FUNCTIONS[node.children[0].lower()].gives == "value"
        constant = isinstance(evaluator, Constant) and not isinstance(evaluator.value, bool | None)
        if constant or node.data in ("arithmetic", "sign") or valued:
            raise ExpressionError(node, "this is not a condition: compare it with something")
        return condition(evaluator)

    def _literal(self, node: Node, _: Use, token: Token) -> Evaluator:
        if token.type == "NUMBER":
            try:
                return _numeric(arithmetic.number(str(token)))
            except RejectedError as error:
                raise ExpressionError(node, error.detail) from None
        return Constant(_WORDS.get(token.type, unquoted(token)))

    def _path(self, node: Node, use: Use, *_: Token) -> Evaluator:
        return self._read(self._field(node, use))

    def _read(self, field: Field) -> Evaluator:
        self._fields.append(field)
        return Read(field)

    def _field(self, node: Any, use: Use) -> Field:
        first = node.children[0]
        origin = _RECORD.get(first.lower(), "event")
        steps = tuple(map(_step, node.children[origin != "event" :]))
        if len(steps) > MAX_DEPTH:
            raise ExpressionError(node, f"the path has more than the limit of {MAX_DEPTH} steps")
        if origin in ("header", "change") and not steps:
            example = "_headers.tenant" if origin == "header" else "_change.source.ts_ms"
            raise ExpressionError(node, f"name one of its parts, as in {example}")
        if origin in ("partition", "timestamp", "size") and steps:
            raise ExpressionError(node.children[1], f"{first} is a number, and has no parts")
        if origin == "header" and any(isinstance(step, int) for step in steps):
            raise ExpressionError(node, "a header is not a list")
        return Field(origin, steps, self._role, use)

    def _either(self, _node: Node, _: Use, *parts: Node) -> Evaluator:
        return evaluators.junction(True, [self._condition(part) for part in parts])

    def _all(self, _node: Node, _: Use, *parts: Node) -> Evaluator:
        return evaluators.junction(False, [self._condition(part) for part in parts])

    def _opposite(self, _node: Node, _: Use, _not: Token, inner: Node) -> Evaluator:
        return evaluators.opposite(self._condition(inner))

    def _is_null(
        self, _node: Node, _: Use, inner: Node, negated: Token | None, _null: Token
    ) -> Evaluator:
        return _unless(negated, evaluators.is_null(self._evaluator(inner)))

    def _comparison(self, _node: Node, _: Use, left: Any, sign: str, right: Any) -> Evaluator:
        ordering = sign not in ("=", "!=", "<>")
        times = [self._time_in(side, ordering) for side in (left, right)]
        use = "ordered" if any(times) else _compared_as([left, right], ordering)
        sides = times[0] or self._evaluator(left, use), times[1] or self._evaluator(right, use)
        spelt = [unquoted(side.children[0]) for side in (left, right) if _is_text(side)]
        by_spelling = "" in spelt or (bool(spelt) and not ordering and not any(times))
        operation = comparisons.comparison(sign, self._zone, by_spelling)
        return condition(applied(operation, *sides))

    def _time_in(self, node: Any, ordering: bool) -> Constant | None:
        """Constant text that spells a time."""
        text = unquoted(node.children[0]) if _is_text(node) else ""
        found = set(date_readings(text, self._zone).values())
        if len(found) == 1 and (ordering or re.search(r"\d{4}(?!-\d\d$)", text)):
            time = found.pop()
            fits = time % 1000 == 0 and time in CALENDAR  # in a cell
            return Constant(EPOCH + time * MICROSECOND if fits else text)
        if ordering and (found or re.match(r"\d{4}-\d\d?-\d|\d\d?/\d\d?/\d\d", text)):
            fault = "its day and month could be swapped" if found else "there is no such time"
            raise ExpressionError(node, f"{fault}: write it like '2026-01-31 14:05'")
        return None

    def _among(
        self, node: Node, use: Use, left: Node, negated: Token | None, *listed: Node
    ) -> Evaluator:
        times = [self._time_in(option, False) for option in listed]
        use = "ordered" if any(times) else _compared_as([left, *listed], ordering=False)
        apart = Compiler(self._role, [], self._zone, self._lookalikes)
        options = [time or apart._evaluator(each) for time, each in zip(times, listed, strict=True)]
        constants = [option.cell for option in options if isinstance(option, Constant)]
        if len(constants) < len(options):
            each = [self._comparison(node, use, left, "=", option) for option in listed]
            return _unless(negated, evaluators.junction(True, each))
        equals = comparisons.comparison("=", self._zone, by_spelling=use == "text")
        operation = comparisons.one_of(constants, equals, patterns().among)
        return _unless(negated, condition(applied(operation, self._evaluator(left, use))))

    def _like(
        self, node: Node, _: Use, left: Node, negated: Token | None, pattern: Node
    ) -> Evaluator:
        operation = like(self._constant(pattern, str))
        return _unless(negated, condition(applied(operation, self._evaluator(left))))

    def _arithmetic(self, _node: Node, _: Use, left: Node, sign: Token, right: Node) -> Evaluator:
        sides = (self._evaluator(left, "number"), self._evaluator(right, "number"))
        return applied(arithmetic.OPERATORS[sign], *sides)

    def _sign(self, _node: Node, _: Use, sign: Token, inner: Node) -> Evaluator:
        evaluator = self._evaluator(inner, "number")
        if isinstance(evaluator, Constant) and evaluator.value is not None:
            number = arithmetic.number(evaluator.value)
            return _numeric(number.copy_negate() if sign == "-" else number)
        return applied(arithmetic.OPERATORS["*"], evaluator, Constant(int(f"{sign}1")))

    def _call(self, node: Node, use: Use, called: Token, *arguments: Node) -> Evaluator:
        name = called.lower()
        if name not in FUNCTIONS:
            close = difflib.get_close_matches(name, FUNCTIONS, 1)
            hint = f"did you mean {close[0]}?" if close else f"there are {', '.join(FUNCTIONS)}"
            raise ExpressionError(called, f"no such function; {hint}")
        function = FUNCTIONS[name]
        if not (kinds := function.parameters(len(arguments))):
            raise ExpressionError(node, f"write {name}({function.usage})")
        given = [
            self._argument(each, kind, use) for each, kind in zip(arguments, kinds, strict=True)
        ]
        try:
            made = function.make(*given)
        except ValueError as error:
            raise ExpressionError(node, str(error)) from None
        if isinstance(made, Field):
            return self._read(made)
        return condition(made) if function.gives == "truth" else made

    def _argument(self, node: Node, kind: Parameter, use: Use) -> object:
        if kind == "path":
            return self._list(node, use)
        if kind == "any":  # a constant here need not be a number: it may never be reached
            return self._evaluator(node, "text" if node.data == "literal" else use)
        return self._constant(node, kind) if isinstance(kind, type) else self._evaluator(node, kind)

    def _constant(self, node: Node, kind: type) -> Any:
        evaluator = self._evaluator(node)
        value = evaluator.value if isinstance(evaluator, Constant) else None
        if type(value) is not kind or (isinstance(value, int) and abs(value) > 10**9):
            wanted = "text in single quotes" if kind is str else "a whole number"
            raise ExpressionError(node, f"expected {wanted}")
        return value


def _numeric(number: Decimal) -> Constant:
    return Constant(int(number) if number == number.to_integral_value() else number)


def _step(token: Token) -> str | int:
    if token.type != "NUMBER":
        return unquoted(token)
    if not token.isdecimal() or len(token) > 9:
        raise ExpressionError(token, "an index is a whole number, from 0")
    return int(token)


def _compared_as(sides: list[Any], ordering: bool) -> Use:
    """Whether a table's cells should be read as numbers, where they can be."""
    literals = [side.children[0] for side in sides if side.data == "literal"]
    kinds = {token.type for token in literals}
    if "NULL" in kinds:
        null = next(token for token in literals if token.type == "NULL")
        raise ExpressionError(null, "nothing equals null: write is null, or is not null")
    if not kinds <= {"NUMBER"}:
        return "text"
    if any(side.data in ("arithmetic", "sign") for side in sides):
        return "number"
    if kinds:
        return "number" if max(map(len, literals)) < 8 else "ordered"  # a long one may be a time
    return "ordered" if ordering else "text"


def _is_text(node: Any) -> bool:
    return node.data == "literal" and node.children[0].type in ("TEXT", "ESCAPED")


def _unless(negated: Token | None, test: Evaluator) -> Evaluator:
    return evaluators.opposite(test) if negated else test
