"""Random log lines: ordinary ones, odd ones, and ones with a few bytes changed."""

_TEXTS = [b"a", b"-", b"", b"a b", rb"\"q\"", rb"\x22\xC3\xA9", rb"\xFF", rb"\\", "é".encode()]
_TEXTS += [rb"\u00e9\n", rb"\ud83d\ude00", rb"\ud83d", rb"\U0001f600", rb"\q\x2", b"[x] \t"]
_TEXTS += [rb"{\"b\": 1}", b"long " * 20]
_MARKS = [bytes([byte]) for byte in b' \t\r\n\0"\\[]:=-<>019./Z\x01\xff'] + [b"\xef\xbb\xbf", b""]


def _changed(chance, line):
    line += chance.choice([b""] * 6 + [b"\n", b"\r\n", b" ", b"\n" + line, b"\n more"])
    for _ in range(chance.choice([0, 0, 1, 1, 3])):
        at = chance.randrange(len(line) + 1)
        line = line[:at] + chance.choice(_MARKS) + line[at + chance.choice([0, 1, 1, 300]) :]
    return line


def _line(chance, *parts):
    return _changed(chance, b"".join(map(chance.choice, parts)))


def combined(chance):
    headers = b' "%s" "%s"' % tuple(chance.choices(_TEXTS, k=2))
    return _line(
        chance,
        [b"10.0.0.1 ", b"::1 "],
        [b"- -", b"- -", b"- ann", b"id ann", b"- a b", b'- ""', rb"- d\x5Cu"],
        [b" [31/Jan/2026:14:05:00 +0100] ", b" [2026-01-31T14:05:00Z] "],
        [b'"GET ', b'"M-SEARCH ', b'"', b'"GET /'],
        _TEXTS,
        [b' HTTP/1.1"', b' HTTP/2"', b'"'],
        [b" 200", b" 009", b" -"],
        [b" 612", b" -", b" " + b"9" * 18],
        [headers, headers, b"", headers + b' "x" 0.1', b" 17"],
    )


def logfmt(chance):
    keys = [b"a", b"b", b"a.b", b"other", b"long" * 9, b'"a"']
    values = [b"", b"=", b"=1.50", b'=x="y', b"=" + b"long" * 9, *(b'="%s"' % t for t in _TEXTS)]
    return _line(chance, *[keys, values, [b" ", b" ", b" \t "]] * 2, keys, values)


def syslog(chance):
    iso = [b"2026-01-31T14:05:00.123456+01:00 ", b"2026-01-31T14:05:00Z ", b"2026-01-31T14:05:00 "]
    if chance.random() < 0.3:
        data = [b"-", b'[a@1 k="%s"][b]' % chance.choice(_TEXTS)]
        parts = [[*iso, b"- "], [b"web app 12 ID1 ", b"- - - - "], data, [b" ", b" \xef\xbb\xbf"]]
        return _line(chance, [b"<34>1 ", b"<191>1 "], *parts, _TEXTS)
    days = [b"Jan  1", b"Feb 29", b"Feb 30", b"Jul 2", b"Mar 01", b"Dec 31"]
    return _line(
        chance,
        [b"", b"<0>", b"<165>"],
        [*iso, *(day + b" 23:59:59 " for day in days), b"Jun 30 00:00:00.5 "],
        [b"web ", b"web ", b"fe80:: ", b""],
        [b"sshd[12]: ", b"kernel: ", b"a:b:  ", b"a[]:", b""],
        _TEXTS,
    )


_OF_ACCESS = "client user time method path protocol status bytes referer agent agent.b"
_OF_SYSLOG = "time host app pid severity severity_code facility msgid structured_data message"
# For each format, what draws a line, and the paths to read.
FORMATS = {
    "combined": (combined, _OF_ACCESS.split()),
    "logfmt": (logfmt, ["a", "b", "a.b", "long" * 9]),
    "syslog": (syslog, _OF_SYSLOG.split()),
}
