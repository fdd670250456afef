"""What a real nginx and a real rsyslogd write in their own default formats."""

import base64
import socket
import subprocess
import time
from contextlib import contextmanager
from zoneinfo import ZoneInfo

from tests.files.reading import read_file
from tests.support.tools import require_tool
from tests.support.waiting import PATIENCE, wait_for

NGINX = """
daemon off; master_process off; pid nginx.pid; error_log error.log; events {{}}
http {{
    access_log access.log; {temporary}
    server {{
        listen unix:{folder}/s;
        location /bad {{ return 503 "no"; }}
        location / {{ return 200 "hello"; }}
    }}
}}"""
RSYSLOG = """
module(load="imuxsock" SysSock.Use="off")
input(type="imuxsock" Socket="{folder}/s" HostName="web")
auth,mail.* {folder}/default
auth,mail.* {folder}/traditional;RSYSLOG_TraditionalFileFormat
auth,mail.* {folder}/rfc5424;RSYSLOG_SyslogProtocol23Format
"""


@contextmanager
def running(folder, program, *flags):
    """It listens on a socket in the folder, and writes only there."""
    path = require_tool(program)
    with subprocess.Popen([path, *flags], cwd=folder, env={"TZ": "EST5"}) as server:
        try:
            wait_for((folder / "s").exists, f"{program}'s socket")
            yield str(folder / "s")
        finally:
            server.terminate()


def written(path, lines):
    wait_for(lambda: path.exists() and path.read_bytes().count(b"\n") == lines, path.name)


def column(path, name):
    outcome = read_file(path, item=(f"coalesce({name}, 'null')",))
    assert not outcome.rejects
    return outcome.items


def assert_recent(path, began):
    times = read_file(path, item=("1",), time_field="time", time_zone=ZoneInfo("Etc/GMT+5")).times
    assert times and all(int(began) - 1 <= each / 1000 <= time.time() for each in times)


def test_nginx(tmp_path_factory):
    folder, began = tmp_path_factory.mktemp("nginx"), time.time()
    kinds = "client_body", "proxy", "fastcgi", "uwsgi", "scgi"
    temporary = "".join(f"{kind}_temp_path {kind};" for kind in kinds)
    (folder / "conf").write_text(NGINX.format(folder=folder, temporary=temporary))
    login = b"Authorization: Basic " + base64.b64encode(b"ann lee:x")
    requests = [
        b'GET /a?q=1 HTTP/1.0\r\nUser-Agent: say "hi" \\ \xc3\xa9\r\nReferer: http://b/\r\n\r\n',
        b"POST /bad/\xc3\xa9 HTTP/1.0\r\n%s\r\nUser-Agent: \xff\r\n\r\n" % login,
        b"\x16\x03\x01\r\n\r\n",
    ]
    log, sizes = folder / "access.log", []
    with running(folder, "nginx", "-p", folder, "-c", "conf", "-e", "error.log") as address:
        for request in requests:
            with socket.socket(socket.AF_UNIX) as client:
                client.settimeout(PATIENCE)
                wait_for(lambda: client.connect_ex(address) == 0, "nginx to listen")
                client.sendall(request)
                answer = b"".join(iter(lambda: client.recv(4096), b""))
                sizes.append(str(len(answer.partition(b"\r\n\r\n")[2])))
        written(log, 3)
    expected = {
        "client": ["unix:"] * 3,
        "user": ["null", "ann lee", "null"],
        "method": ["GET", "POST", "null"],
        "path": ["/a?q=1", "/bad/é", "null"],
        "protocol": ["HTTP/1.0", "HTTP/1.0", "null"],
        "status": ["200", "503", "400"],
        "bytes": sizes,
        "referer": ["http://b/", "null", "null"],
        "agent": ['say "hi" \\ é', r"\xFF", "null"],
    }
    assert {name: column(log, name) for name in expected} == expected
    assert_recent(log, began)


def test_rsyslog(tmp_path_factory):
    folder, began = tmp_path_factory.mktemp("rsyslog"), time.time()
    (folder / "conf").write_text(RSYSLOG.format(folder=folder))
    messages = [b"<36>Jan  1 00:00:00 sshd[12]: Failed password", b"<19>postfix/smtpd: caf\xe9\ta"]
    logs = [folder / name for name in ("default", "traditional", "rfc5424")]
    with (
        running(folder, "rsyslogd", "-n", "-f", folder / "conf", "-i", folder / "pid") as address,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as client,
    ):
        for message in messages:
            client.sendto(message, address)
        for log in logs:
            written(log, 2)
    expected = {
        "host": ["web", "web"],
        "pid": ["12", "null"],
        "message": ["Failed password", "café#011a"],
    }
    for log in logs:
        assert {name: column(log, name) for name in expected} == expected
        assert_recent(log, began)
    assert column(logs[0], "app") == column(logs[1], "app") == ["sshd", "postfix/smtpd"]
    assert column(logs[2], "severity") == ["warning", "err"]
