"""What people bring from other dialects and languages, and the nearest way that works here."""

import difflib
import re
from collections.abc import Collection

_ZONE = "give --time-zone, in which all times are read and shown"
_PATHS = "a path such as a.b[0] goes into objects, lists, and text that holds JSON"
_PATTERNS = "write regexp_like(text, 'pattern')"
_NOW = "a result depends on the records alone: use _timestamp, or a time such as '2026-01-31 14:05'"
_GROUPS = "--item says what to group by, --sum what to add up, and --measure what else to work out"

# By how the text goes on at the mistake. What is SQL is said to be unsupported.
_FORMS = {
    r"similar\s+to|rlike|regexp|glob|!?~+\*?": _PATTERNS,
    r"at\s+time\s+zone": _ZONE,
    "escape": "a backslash escapes % and _",
    "->>?|#>>?": _PATHS,
    "//|div": "write floor(a / b)",
    "mod": "write a % b",
    r"\^|\*\*": "multiply instead",
    "<=>": "write is not distinct from",
    "isnull|notnull": "write is null, or is not null",
    "collate": "use lower(text), or ilike",
    "as|asc|desc": "give the expression alone",
    r"from|where|(group|order)\s+by|over|filter": f"give one expression a flag: {_GROUPS}",
}
_SLIPS = {
    "==": "write = for equality",
    "[<>]": "to compare twice, write x between low and high, or join two comparisons with and",
    "&": "write and",
    r"\|": "write or, or || to join texts",
    "!": "write not",
    r"\?": "write if(condition, a, b)",
    "[“”‘’„]": "use straight quotes",
    "['\"]([^'\"]*)$": "this quote is never closed",
    "[`]": 'a field with an odd name goes in double quotes: "odd name"',
    r"\[": "write x in (a, b) for a list of values",
    r"(?i:second|minute|hour|day|week|month|year)s?\b": "write interval (n) minutes, or the like",
    ",": "for several items, give --item for each",
}
# By a terminal that the parser would have taken.
_UNFINISHED = {
    "UNIT": "write a unit, as in interval 5 minutes",
    "TYPE": "name a type, such as text, bigint or timestamp",
    "_FROM": "write extract(hour from time)",
    "_AS": "write cast(value as type)",
    "_THEN": "write case when … then … else … end",
    "_WHEN": "write case when … then … else … end",
}
_QUOTES = "text goes in single quotes, and a field with an odd name in double quotes"
# Calls whose arguments are separated by words, or are no values.
_CALLS = {
    "substr substring": "write substr(text, start, length)",
    "trim": "write trim(text, characters), or ltrim or rtrim",
}

_FUNCTIONS = {
    "now today current_date current_timestamp current_time getdate random rand uuid": _NOW,
    "count sum avg median approx_count_distinct quantile row_number rank lag lead": _GROUPS,
    "min max": f"least and greatest compare values of one event; {_GROUPS}",
    "year quarter month week day hour minute second epoch dayofweek": "write extract({} from time)",
    "datediff date_diff timestampdiff age": "subtract one extract(epoch from time) from another",
    "date_add dateadd date_sub": "write time + interval 5 minutes",
    "date to_date": "write cast(time as date)",
    "timestamp to_timestamp from_unixtime epoch_ms": "write cast(x as timestamp), or use strptime",
    "to_char date_format format_timestamp": "use strftime",
    "time_bucket date_bin tumble": "use date_trunc, or --window",
    "timezone convert_tz": _ZONE,
    "json_extract json_extract_string json_value get_json_object": _PATHS,
    "unnest explode": "--each makes a list's elements events",
    "list_contains array_contains": "write contains(list, value)",
    "array_length cardinality size": "write length(list)",
    "position strpos instr locate": "use contains, or split_part",
    "split string_split": "use split_part",
    "concat_ws format printf": "join texts with ||",
    "regexp_full_match": "write regexp_like(text, '^(pattern)$')",
    "chr char": r"write the character as text, such as e'\t'",
    "mod": "write a % b",
    "trunc truncate": "use floor, ceil or round",
    "isnull nvl": "use coalesce, or is null",
    "iif iff": "use if",
    "convert str int tostring": "write cast(value as type)",
    "any all some exists": "a condition on a list holds if it holds for any element",
}


def of_syntax(text: str, position: int, expected: Collection[str]) -> tuple[int, str]:
    """Where the parser stopped, and the terminals that it wanted, to a place and a cause."""
    for call in re.finditer(r"(\w+)\s*\([^()]*$", text[max(0, position - 200) : position]):
        name, worded = call[1].lower(), re.match(r"[\w'*]", text[position:])
        if worded and (way := _way(name, _CALLS | _FUNCTIONS)):
            return position - len(call[0]), f"this form of {name} is not supported: {way}"
    if select := re.search(r"\bselect\s+$", text[:position], re.IGNORECASE):
        return select.start(), f"select is not supported: give one expression a flag. {_GROUPS}"
    # The first character of an operator can be an operator itself.
    for start in range(max(0, position - 2), position + 1):
        for form, way in _FORMS.items():
            found = re.match(rf"(?:{form})(?!(?<=\w)\w)", text[start:], re.IGNORECASE)
            unfinished = found and found[0].lower() == "as" and "_AS" in expected
            if found and start + found.end() > position and not unfinished:
                return start, f"{found[0]} is not supported: {way}"
    position -= text[position - 1 : position + 1] == "=="
    hints = [hint for start, hint in _SLIPS.items() if re.match(start, text[position:])]
    due = [hint for terminal, hint in _UNFINISHED.items() if terminal in expected]
    if position == len(text):
        return position, ": ".join(["the expression ends too early", *due][:2])
    hints = due + hints if text[position] == "," else hints + due
    hints += [_QUOTES] * bool(re.match(r"[/\w]", text[position:]))
    return position, ": ".join(["this cannot stand here", *hints][:2])


def of_function(name: str, known: Collection[str]) -> str:
    if way := _way(name, _FUNCTIONS):
        return f"{name} is not supported: {way}"
    if close := difflib.get_close_matches(name, known, 1, 0.75):
        return f"no such function; did you mean {close[0]}?"
    return f"the function {name} is not supported. There are {', '.join(sorted(known))}"


def _way(name: str, ways: dict[str, str]) -> str | None:
    return next((way.format(name) for names, way in ways.items() if name in names.split()), None)
