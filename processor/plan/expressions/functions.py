"""The functions of expressions. Each is one entry here, and one in docs/expressions.md."""

import importlib
from collections.abc import Callable
from functools import partial
from typing import Any, Literal, NamedTuple, TypeAlias

from processor.formats.fields import Attribute, Field, Use
from processor.plan.compute import arithmetic, texts
from processor.plan.expressions.evaluators import Evaluator, applied, coalesce

# An expression that is read for this use, or for that of the call itself; a path; or a constant.
Parameter: TypeAlias = Use | Literal["any", "path"] | type


class Function(NamedTuple):
    usage: str  # as messages and the manual show it: [ begins an optional part, and … repeats
    takes: tuple[Parameter, ...]
    make: Callable[..., Evaluator | Field]  # raises ValueError for a wrong constant
    gives: Literal["value", "truth", "any"] = "value"

    def parameters(self, count: int) -> tuple[Parameter, ...]:
        """For so many arguments. Empty if that is the wrong number."""
        takes = self.takes + self.takes[-1:] * count * ("…" in self.usage)
        fits = len(self.takes) - self.usage.count("[") <= count <= len(takes)
        return takes[: count * fits]


def patterns() -> Any:
    return importlib.import_module("processor.plan.compute.patterns")


def _by(make: Callable[..., Any]) -> Callable[..., Evaluator]:
    """Applies to the first argument the operation that is made from the others."""
    return lambda first, *constants: applied(make(*constants), first)


def _arrow(name: str) -> Callable[..., Evaluator]:
    return _by(lambda *constants: getattr(patterns(), name)(*constants))


def _attribute(field: Field, name: str) -> Field:
    return field._replace(steps=(*field.steps, Attribute(name)))


FUNCTIONS = {
    "coalesce": Function("a, b, …", ("any",), coalesce, "any"),
    "lower": Function("text", ("text",), _by(lambda: patterns().lower)),
    "substr": Function("text, start[, length]", ("text", int, int), _by(texts.substr)),
    "split_part": Function("text, 'separator', number", ("text", str, int), _by(texts.split_part)),
    "regexp_like": Function("text, 'pattern'", ("text", str), _arrow("regexp_like"), "truth"),
    "regexp_extract": Function("text, 'pattern'", ("text", str), _arrow("regexp_extract")),
    "round": Function("x[, places]", ("number", int), _by(arithmetic.rounding)),
    "floor": Function("x", ("number",), partial(applied, arithmetic.FLOOR)),
    "abs": Function("x", ("number",), partial(applied, arithmetic.ABS)),
    "network": Function("ip, v4 bits[, v6 bits]", ("text", int, int), _by(texts.network)),
    "in_network": Function("ip, '10.0.0.0/8'", ("text", str), _by(texts.in_network), "truth"),
    "attribute": Function("list, 'name'", ("path", str), _attribute, "any"),
    "unscaled": Function("x", ("text",), partial(applied, arithmetic.UNSCALED)),
}
