"""What an expression gives, as far as its tree shows it. A field may hold anything."""

from typing import Any

from processor.plan.compute.casts import type_of
from processor.plan.expressions.functions import Gives, function_named


def gives(node: Any) -> Gives:
    match node.data:
        case "call":
            return function_named(node.children[0]).gives
        case "cast" | "colons":
            return type_of(node.children[-1])
        case "typed":
            return type_of(node.children[0])
        case "arithmetic":
            return "time" if any(is_interval(side) for side in node.children[::2]) else "value"
        case "sign" | "joined" | "extract" | "interval":
            return "value"
        case "path" | "literal" | "case":
            return "any"
    return "truth"


def is_interval(node: Any) -> bool:
    return bool(node.data == "interval")


def may_give_time(node: Any) -> bool:
    """Also as one of the values that it chooses from."""
    if gives(node) == "any" and node.data in ("call", "case"):
        return any(may_give_time(each) for each in node.children[1:] if each)
    return gives(node) in ("time", "date")
