"""An expression's tree to a term. Whatever can be known to be wrong is refused here."""

import difflib
import importlib
import re
from collections.abc import Callable
from datetime import tzinfo
from decimal import Decimal
from typing import Any, NamedTuple, TypeVar

from lark import Token

from processor.formats.column import EPOCH, Column
from processor.formats.fields import Attribute, Field, Origin, Use
from processor.formats.rejection import RejectedError
from processor.plan import arithmetic, comparisons, terms, texts
from processor.plan.dates import date_readings
from processor.plan.like import like
from processor.plan.lookalikes import Doubts
from processor.plan.syntax import MAX_DEPTH, MistakeError, Node, parse, unquoted
from processor.plan.terms import Constant, Read, Term
from processor.plan.times import CALENDAR, MICROSECOND

T = TypeVar("T")


class Function(NamedTuple):
    """Its first argument is any value. The others are constants, from which its step is made."""

    usage: str
    make: Callable[..., Callable[[Column], Column]]
    constants: tuple[type, ...] = ()
    optional: int = 0
    use: Use = "text"


def _patterns() -> Any:
    return importlib.import_module("processor.plan.patterns")


FUNCTIONS = {
    "lower": Function("text", lambda: _patterns().lower),
    "substr": Function("text, start[, length]", texts.substr, (int, int), 1),
    "split_part": Function("text, 'separator', number", texts.split_part, (str, int)),
    "regexp_like": Function("text, 'pattern'", lambda p: _patterns().regexp_like(p), (str,)),
    "regexp_extract": Function("text, 'pattern'", lambda p: _patterns().regexp_extract(p), (str,)),
    "round": Function("number[, places]", arithmetic.rounding, (int,), 1, "number"),
    "floor": Function("number", lambda: arithmetic.FLOOR, use="number"),
    "abs": Function("number", lambda: arithmetic.ABS, use="number"),
    "network": Function("address, v4 bits[, v6 bits]", texts.network, (int, int), 1),
    "in_network": Function("address, 'network'", texts.in_network, (str,)),
    "unscaled": Function("base64", lambda: arithmetic.UNSCALED),
}
_TESTS = ("regexp_like", "in_network")
_MAKE_NO_CONDITION = FUNCTIONS.keys() - _TESTS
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

    def __init__(self, flag: str, fields: list[Field], zone: tzinfo, doubts: Doubts) -> None:
        self._flag, self._fields, self._zone, self._doubts = flag, fields, zone, doubts

    def value(self, text: str, use: Use = "text") -> Term:
        return self._guarded(text, lambda node: self._term(node, use))

    def condition(self, text: str) -> Term:
        return self._guarded(text, self._condition)

    def list_path(self, text: str) -> Field:
        def found(node: Node) -> Field:
            if node.data != "path" or not (field := self._field(node, "text")).decoded:
                raise MistakeError(node, "expected the path of a list in the record's value")
            return field._replace(origin="event")

        return self._guarded(text, found)

    def _guarded(self, text: str, build: Callable[[Node], T]) -> T:
        try:
            if not text.isprintable():
                text.encode()
            tree, known = parse(text), len(self._fields)
            built = build(tree)
            self._doubts.examine(self._flag, text, tree, len(self._fields) == known)
            return built
        except UnicodeEncodeError as error:
            raise MistakeError(error.start, "this is not UTF-8").worded(self._flag, text) from None
        except MistakeError as error:
            raise error.worded(self._flag, text) from None

    def _term(self, node: Any, use: Use = "text") -> Term:
        term: Term = getattr(self, f"_{node.data}")(node, use, *node.children)
        if use == "number" and isinstance(term, Constant) and term.value is not None:
            try:
                arithmetic.number(term.value)
            except RejectedError as error:
                raise MistakeError(node, error.detail) from None
        return term

    def _condition(self, node: Any) -> Term:
        term = self._term(node)
        called = node.children[0].lower() if node.data == "call" else None
        constant = isinstance(term, Constant) and not isinstance(term.value, bool | None)
        if constant or node.data in ("arithmetic", "sign") or called in _MAKE_NO_CONDITION:
            raise MistakeError(node, "this is not a condition: compare it with something")
        return terms.condition(term)

    def _literal(self, node: Node, _: Use, token: Token) -> Term:
        if token.type == "NUMBER":
            try:
                return _numeric(arithmetic.number(str(token)))
            except RejectedError as error:
                raise MistakeError(node, error.detail) from None
        return Constant(
            {"TRUE": True, "FALSE": False, "NULL": None}.get(token.type, unquoted(token))
        )

    def _path(self, node: Node, use: Use, *_: Token) -> Term:
        return self._read(self._field(node, use))

    def _read(self, field: Field) -> Term:
        self._fields.append(field)
        return Read(field)

    def _field(self, node: Any, use: Use) -> Field:
        first = node.children[0]
        origin = _RECORD.get(first.lower(), "event")
        steps = tuple(map(_step, node.children[origin != "event" :]))
        if len(steps) > MAX_DEPTH:
            raise MistakeError(node, f"the path has more than the limit of {MAX_DEPTH} steps")
        if origin in ("header", "change") and not steps:
            example = "_headers.tenant" if origin == "header" else "_change.source.ts_ms"
            raise MistakeError(node, f"name one of its parts, as in {example}")
        if origin in ("partition", "timestamp", "size") and steps:
            raise MistakeError(node.children[1], f"{first} is a number, and has no parts")
        if origin == "header" and any(isinstance(step, int) for step in steps):
            raise MistakeError(node, "a header is not a list")
        return Field(origin, steps, self._flag, use)

    def _either(self, _node: Node, _: Use, *parts: Node) -> Term:
        return terms.junction(True, [self._condition(part) for part in parts])

    def _all(self, _node: Node, _: Use, *parts: Node) -> Term:
        return terms.junction(False, [self._condition(part) for part in parts])

    def _opposite(self, _node: Node, _: Use, _not: Token, inner: Node) -> Term:
        return terms.opposite(self._condition(inner))

    def _is_null(
        self, _node: Node, _: Use, inner: Node, negated: Token | None, _null: Token
    ) -> Term:
        return _unless(negated, terms.is_null(self._term(inner)))

    def _comparison(self, _node: Node, _: Use, left: Any, sign: str, right: Any) -> Term:
        ordering = sign not in ("=", "!=", "<>")
        times = [self._time_in(side, ordering) for side in (left, right)]
        use = "ordered" if any(times) else _compared_as([left, right], ordering)
        sides = times[0] or self._term(left, use), times[1] or self._term(right, use)
        spelt = [unquoted(side.children[0]) for side in (left, right) if _is_text(side)]
        by_spelling = "" in spelt or (bool(spelt) and not ordering and not any(times))
        step = comparisons.comparison(sign, self._zone, by_spelling)
        return terms.condition(terms.operation(step, *sides))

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
            raise MistakeError(node, f"{fault}: write it like '2026-01-31' or '2026-01-31 14:05'")
        return None

    def _among(
        self, node: Node, use: Use, left: Node, negated: Token | None, *listed: Node
    ) -> Term:
        times = [self._time_in(option, False) for option in listed]
        use = "ordered" if any(times) else _compared_as([left, *listed], ordering=False)
        apart = Compiler(self._flag, [], self._zone, self._doubts)
        options = [time or apart._term(each) for time, each in zip(times, listed, strict=True)]
        constants = [option.cell for option in options if isinstance(option, Constant)]
        if len(constants) < len(options):
            each = [self._comparison(node, use, left, "=", option) for option in listed]
            return _unless(negated, terms.junction(True, each))
        equals = comparisons.comparison("=", self._zone, by_spelling=use == "text")
        step = comparisons.one_of(constants, equals, _patterns().among)
        return _unless(negated, terms.condition(terms.applied(step, self._term(left, use))))

    def _like(self, node: Node, _: Use, left: Node, negated: Token | None, pattern: Node) -> Term:
        step = like(self._constant(pattern, str))
        return _unless(negated, terms.condition(terms.applied(step, self._term(left))))

    def _arithmetic(self, _node: Node, _: Use, left: Node, sign: Token, right: Node) -> Term:
        sides = (self._term(left, "number"), self._term(right, "number"))
        return terms.operation(arithmetic.OPERATORS[sign], *sides)

    def _sign(self, _node: Node, _: Use, sign: Token, inner: Node) -> Term:
        term = self._term(inner, "number")
        if isinstance(term, Constant) and term.value is not None:
            number = arithmetic.number(term.value)
            return _numeric(number.copy_negate() if sign == "-" else number)
        return terms.operation(arithmetic.OPERATORS["*"], term, Constant(int(f"{sign}1")))

    def _call(self, node: Node, use: Use, called: Token, *arguments: Node) -> Term:
        name = called.lower()
        if name == "coalesce" and arguments:
            return terms.coalesce([self._lenient(argument, use) for argument in arguments])
        if name == "attribute" and len(arguments) == 2 and arguments[0].data == "path":
            field = self._field(arguments[0], use)
            if field.decoded:
                key = Attribute(self._constant(arguments[1], str))
                return self._read(field._replace(steps=(*field.steps, key)))
        usages = {"coalesce": "value, value, …", "attribute": "path of a list, 'name'"}
        usages |= {known: function.usage for known, function in FUNCTIONS.items()}
        if name not in usages:
            close = difflib.get_close_matches(name, usages, 1)
            hint = f"did you mean {close[0]}?" if close else f"there are {', '.join(usages)}"
            raise MistakeError(called, f"no such function; {hint}")
        function = FUNCTIONS.get(name)
        if (
            not function
            or not 0 <= len(function.constants) + 1 - len(arguments) <= function.optional
        ):
            raise MistakeError(node, f"write {name}({usages[name]})")
        constants = map(self._constant, arguments[1:], function.constants)
        step = _made(node, function.make, *constants)
        term = terms.applied(step, self._term(arguments[0], function.use))
        return terms.condition(term) if name in _TESTS else term

    def _lenient(self, node: Node, use: Use) -> Term:
        """A constant here need not be a number: it may never be reached."""
        return self._term(node, "text" if node.data == "literal" else use)

    def _constant(self, node: Node, kind: type) -> Any:
        term = self._term(node)
        value = term.value if isinstance(term, Constant) else None
        if type(value) is not kind or (isinstance(value, int) and abs(value) > 10**9):
            wanted = "text in single quotes" if kind is str else "a whole number"
            raise MistakeError(node, f"expected {wanted}")
        return value


def _numeric(number: Decimal) -> Constant:
    return Constant(int(number) if number == number.to_integral_value() else number)


def _step(token: Token) -> str | int:
    if token.type != "NUMBER":
        return unquoted(token)
    if not token.isdecimal() or len(token) > 9:
        raise MistakeError(token, "an index is a whole number, from 0")
    return int(token)


def _compared_as(sides: list[Any], ordering: bool) -> Use:
    """Whether a table's cells should be read as numbers, where they can be."""
    literals = [side.children[0] for side in sides if side.data == "literal"]
    kinds = {token.type for token in literals}
    if "NULL" in kinds:
        null = next(token for token in literals if token.type == "NULL")
        raise MistakeError(null, "nothing equals null: write is null, or is not null")
    if not kinds <= {"NUMBER"}:
        return "text"
    if any(side.data in ("arithmetic", "sign") for side in sides):
        return "number"
    if kinds:
        return "number" if max(map(len, literals)) < 8 else "ordered"  # a long one may be a time
    return "ordered" if ordering else "text"


def _is_text(node: Any) -> bool:
    return node.data == "literal" and node.children[0].type in ("TEXT", "ESCAPED")


def _unless(negated: Token | None, condition: Term) -> Term:
    return terms.opposite(condition) if negated else condition


def _made(node: Node, make: Callable[..., Any], *constants: object) -> Any:
    try:
        return make(*constants)
    except ValueError as error:
        raise MistakeError(node, str(error)) from None
