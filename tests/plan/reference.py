"""A plain evaluator of expressions, one event at a time. It shares no code with the product.

An expression is a tuple: its operator or function, and then its operands.
"""

import base64
import ipaddress
import json
import math
import operator
import re
from fractions import Fraction

ABSENT = object()
WRONG = object()  # a value of the wrong kind
NUMBER = re.compile(r"\s*[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?\s*", re.I | re.A)
COMPARISONS = {"=": operator.eq, "!=": operator.ne, "<>": operator.ne, "<": operator.lt}
COMPARISONS |= {"<=": operator.le, ">": operator.gt, ">=": operator.ge}
TRUTHS = {"true": Fraction(1), "false": Fraction(0)}


class Many(list):
    """The values that a path found in a list."""


class WrongKindError(Exception):
    pass


def loads(text):
    return json.loads(text, parse_float=Fraction, parse_int=Fraction)


def follow(value, steps):
    if not steps:
        return Many(value) if isinstance(value, list) else value
    if isinstance(value, str):
        try:
            value = loads(value)
        except ValueError:
            return ABSENT
    if isinstance(value, list) and isinstance(steps[0], int):
        return follow(value[steps[0]], steps[1:]) if steps[0] < len(value) else ABSENT
    if isinstance(value, list):
        found = (follow(element, steps) for element in value)
        return Many(each for one in found if one is not ABSENT for each in cells(one))
    there = isinstance(value, dict) and steps[0] in value
    return follow(value[steps[0]], steps[1:]) if there else ABSENT


def cells(value):
    return value if isinstance(value, Many) else [value]


def is_number(value):
    return isinstance(value, Fraction) or (isinstance(value, str) and NUMBER.fullmatch(value))


def number(value):
    if not is_number(value):
        raise WrongKindError
    return Fraction(value)


def text(value):
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Fraction):
        places = next(n for n in range(2000) if (value * 10**n).denominator == 1)
        digits = str(abs(value * 10**places)).zfill(places + 1)
        return "-" * (value < 0) + (f"{digits[:-places]}.{digits[-places:]}" if places else digits)
    if not isinstance(value, str):
        raise WrongKindError
    return value


def rounded(value, places=0):
    unit = Fraction(10) ** -places
    return math.floor(abs(value) / unit + Fraction(1, 2)) * unit * (-1 if value < 0 else 1)


def compared(sign, left, right):
    if any(isinstance(side, bool) or is_number(side) for side in (left, right)):
        a, b = (TRUTHS.get(str(side).lower(), side) for side in (left, right))
        left, right = (a, b) if is_number(a) and is_number(b) else (left, right)
    if is_number(left) and is_number(right):
        return COMPARISONS[sign](number(left), number(right))
    if sign not in ("=", "!=", "<>") and not (isinstance(left, str) and isinstance(right, str)):
        raise WrongKindError
    return COMPARISONS[sign](text(left).encode(), text(right).encode())


def address(value):
    if not isinstance(value, str | Fraction):
        raise WrongKindError
    if isinstance(value, Fraction):
        if value.denominator > 1:
            raise WrongKindError
        return ipaddress.IPv4Address(int(value))
    found = ipaddress.ip_address(value.strip())
    return getattr(found, "ipv4_mapped", None) or found


def network(value, v4, v6=64):
    found = address(value)
    return str(ipaddress.ip_network(f"{found}/{v4 if found.version == 4 else v6}", strict=False))


def split_part(value, separator, n):
    parts = text(value).split(separator)
    return (parts if n > 0 else parts[::-1])[abs(n) - 1] if abs(n) <= len(parts) else ""


def substr(value, at, length=9999):
    first = at if at > 0 else len(text(value)) + 1 + at
    return "".join(c for n, c in enumerate(text(value), 1) if first <= n < first + length)


def like(value, pattern):
    parts = ({"%": ".*", "_": "."}.get(each, re.escape(each)) for each in pattern)
    return bool(re.fullmatch("".join(parts), text(value), re.S))


def extract(value, pattern):
    found = re.search(pattern, text(value), re.A)
    return found and (found[bool(found.re.groups) * 1] or "")


def unscaled(value):
    if not isinstance(value, str) or not value:
        raise WrongKindError
    return Fraction(int.from_bytes(base64.b64decode(value, validate=True), "big", signed=True))


OF_TWO = {
    "+": lambda a, b: number(a) + number(b),
    "-": lambda a, b: number(a) - number(b),
    "*": lambda a, b: number(a) * number(b),
    "/": lambda a, b: rounded(number(a) / number(b), 18) if (number(a), number(b))[1] else None,
    **{sign: lambda a, b, sign=sign: compared(sign, a, b) for sign in COMPARISONS},
}
OF_ONE = {
    "negative": lambda v: -number(v),
    "lower": lambda v: text(v).lower(),
    "substr": substr,
    "split_part": split_part,
    "regexp_extract": extract,
    "round": lambda v, places=0: rounded(number(v), places),
    "floor": lambda v: Fraction(math.floor(number(v))),
    "abs": lambda v: abs(number(v)),
    "network": network,
    "unscaled": unscaled,
    "like": like,
    "regexp_like": lambda v, pattern: bool(re.search(pattern, text(v), re.A)),
    "in_network": lambda v, block: address(v) in ipaddress.ip_network(block),
    "in": lambda v, *options: any(compared("=", v, option) for option in options),
}
TESTS = {"like", "regexp_like", "in_network", "in", *COMPARISONS}


def guarded(function, values, constants=()):
    if any(value is WRONG for value in values):
        return WRONG
    if any(value is None for value in values):
        return None
    try:
        return function(*values, *constants)
    except (WrongKindError, ValueError):
        return WRONG


def junction(deciding, truths):
    return next((t for t in (deciding, WRONG, None) if any(t is x for x in truths)), not deciding)


def truth(value):
    def one(cell):
        if not isinstance(cell, bool) and str(cell).lower() not in ("true", "false"):
            raise WrongKindError
        return str(cell).lower() == "true"

    return junction(True, [guarded(one, [cell]) for cell in cells(value)])


def evaluate(expression, event):
    name, *operands = expression
    if name == "constant":
        return operands[0]
    if name == "path":
        found = follow(event, operands)
        return None if found is ABSENT else found
    first = evaluate(operands[0], event)
    if name in ("and", "or"):
        return junction(name == "or", [truth(evaluate(each, event)) for each in operands])
    if name == "not":
        return guarded(operator.not_, [truth(first)])
    if name == "is null":
        return WRONG if WRONG in cells(first) else all(cell is None for cell in cells(first))
    if name == "coalesce":
        null = all(cell is None for cell in cells(first))
        return evaluate(operands[1], event) if null else first
    if name in OF_ONE:
        found = [guarded(OF_ONE[name], [cell], operands[1:]) for cell in cells(first)]
        found = Many(found) if isinstance(first, Many) else found[0]
    elif isinstance(first, Many) & isinstance(second := evaluate(operands[1], event), Many):
        found = WRONG
    else:
        found = [guarded(OF_TWO[name], [a, b]) for a in cells(first) for b in cells(second)]
        found = Many(found) if isinstance(first, Many) or isinstance(second, Many) else found[0]
    return truth(found) if name in TESTS else found
