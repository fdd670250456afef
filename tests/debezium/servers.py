"""Databases, Apicurio Registry and Kafka Connect on loopback. Each is a context manager."""

import contextlib
import csv
import getpass
import glob
import io
import os
import shutil
import signal
import subprocess
import tempfile
import zlib
from pathlib import Path

from tests.debezium import jars
from tests.support.cluster import JVM, free_port
from tests.support.job import get
from tests.support.waiting import wait_for


def postgres_programs():
    """Their folder, or None. Debian keeps them off the PATH."""
    found = [shutil.which("initdb"), *sorted(glob.glob("/usr/lib/postgresql/*/bin/initdb"))[::-1]]
    return next((Path(each).resolve().parent for each in found if each), None)


class _Server(contextlib.ExitStack):
    def launch(self, command, log, stop=signal.SIGKILL, **options):
        self._log = log
        with log.open("w") as file:
            self.process = subprocess.Popen(command, stdout=file, stderr=file, **options)
        self.callback(self.process.wait)
        self.callback(self.process.send_signal, stop)

    @property
    def log(self):
        return self._log.read_text(errors="replace")

    def wait_for(self, condition, what):
        def met():
            assert self.process.poll() is None, self.log[-3000:]
            with contextlib.suppress(OSError):
                return condition()

        return wait_for(met, lambda: f"{what}: {self.log[-3000:]}", 240, pause=0.2)


class Postgres(_Server):
    STREAMING = "Processing messages"  # what its connector logs after the snapshot

    def __enter__(self):
        self.port, programs = free_port(), postgres_programs()
        home = Path(self.enter_context(tempfile.TemporaryDirectory("-postgres")))
        options = {"cwd": home}
        if os.geteuid() == 0:  # as which it refuses to run
            shutil.chown(home, "postgres")
            options["user"] = "postgres"
        create = [programs / "initdb", "data", "-U", "postgres", "-A", "trust", "-E", "UTF8", "-N"]
        subprocess.run(create, check=True, capture_output=True, **options)
        command = [programs / "postgres", "-D", "data", "-h", "127.0.0.1", "-k", "", "-F"]
        command += [f"--port={self.port}", "--wal-level=logical", "--timezone=UTC"]
        self.launch(command, home / "log", signal.SIGQUIT, **options)
        return self

    def wait(self):
        self.wait_for(lambda: "ready to accept" in self.log, "PostgreSQL")

    def connector(self, prefix):
        return {
            "connector.class": "io.debezium.connector.postgresql.PostgresConnector",
            "database.port": self.port,
            "database.user": "postgres",
            "database.dbname": "postgres",
            "plugin.name": "pgoutput",
            "publication.name": "everything",
            "slot.name": prefix,
        }

    @staticmethod
    def jars():
        return jars.connect() + jars.avro_converter()

    def __call__(self, statements):
        """The rows that they give, as text."""
        command = [postgres_programs() / "psql", "-X", "-q", "-t", "--csv", "-v", "ON_ERROR_STOP=1"]
        command.append(f"postgresql://postgres@127.0.0.1:{self.port}")
        done = subprocess.run(command, input=statements, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return list(csv.reader(io.StringIO(done.stdout)))


class MariaDB(_Server):
    STREAMING = "Connected to binlog"

    def __enter__(self):
        self.port = free_port()
        home = Path(self.enter_context(tempfile.TemporaryDirectory("-mariadb")))
        options = ["--no-defaults", f"--datadir={home / 'data'}", f"--user={getpass.getuser()}"]
        create = ["mariadb-install-db", *options, "--auth-root-authentication-method=normal"]
        subprocess.run(create, check=True, capture_output=True)
        options += ["--bind-address=127.0.0.1", f"--port={self.port}", f"--socket={home / 's'}"]
        options += ["--log-bin=binlog", "--binlog-format=ROW", "--default-time-zone=+00:00"]
        options += ["--innodb-flush-log-at-trx-commit=0", "--character-set-server=utf8mb4"]
        self.launch([shutil.which("mariadbd") or "/usr/sbin/mariadbd", *options], home / "log")
        return self

    def wait(self):
        self.wait_for(lambda: "ready for connections" in self.log, "MariaDB")

    def connector(self, prefix):
        return {
            "connector.class": "io.debezium.connector.mariadb.MariaDbConnector",
            "database.port": self.port,
            "database.user": "root",
            "database.server.id": 2 + zlib.crc32(prefix.encode()) % 10**6,
            "schema.history.internal": "io.debezium.relational.history.MemorySchemaHistory",
        }

    @staticmethod
    def jars():
        return jars.connect_for_mariadb()

    def __call__(self, statements):
        """The rows that they give, as text."""
        command = ["mariadb", "--no-defaults", "-NB", "-uroot", "-h127.0.0.1", f"-P{self.port}"]
        command += ["--default-character-set=utf8mb4", "test"]
        done = subprocess.run(command, input=statements, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return [line.split("\t") for line in done.stdout.splitlines()]


class Apicurio(_Server):
    def __init__(self, directory):
        super().__init__()
        self._directory, self._port = directory, free_port()
        self.own_url = f"http://127.0.0.1:{self._port}/apis/registry/v2"
        self.url = f"http://127.0.0.1:{self._port}/apis/ccompat/v6"

    def __enter__(self):
        address = ["-Dquarkus.http.host=127.0.0.1", f"-Dquarkus.http.port={self._port}"]
        command = ["java", *JVM, *address, "-jar", jars.registry()]
        self.launch(command, self._directory / "apicurio.log", cwd=self._directory)
        return self

    def wait(self):
        self.wait_for(lambda: get(f"{self.url}/subjects")[0] == 200, "Apicurio")


class Connect(_Server):
    """One worker with a Debezium connector for each entry: a topic prefix, and more settings."""

    def __init__(self, directory, brokers, database, connectors):
        super().__init__()
        self._directory, self._database, self._count = directory, database, len(connectors)
        converter = "org.apache.kafka.connect.json.JsonConverter"
        worker = {
            "bootstrap.servers": brokers,
            "listeners": f"http://127.0.0.1:{free_port()}",
            "offset.storage.file.filename": directory / "offsets",
            "offset.flush.interval.ms": 3_600_000,  # so that a restart takes another snapshot
            "plugin.discovery": "hybrid_warn",
            "key.converter": converter,
            "value.converter": converter,
        }
        self._files = [self._properties("worker", worker)]
        for prefix, more in connectors.items():
            connector = database.connector(prefix) | {
                "name": prefix,
                "database.hostname": "127.0.0.1",
                "topic.prefix": prefix,
                "topic.creation.default.partitions": 3,
                "topic.creation.default.replication.factor": 1,
            }
            self._files.append(self._properties(prefix, connector | more))

    def _properties(self, name, settings):
        path = self._directory / f"{name}.properties"
        path.write_text("".join(f"{key}={value}\n" for key, value in settings.items()))
        return path

    def __enter__(self):
        classes = os.pathsep.join(map(str, self._database.jars()))
        command = ["java", *JVM, "-cp", classes, "org.apache.kafka.connect.cli.ConnectStandalone"]
        self.launch([*command, *self._files], self._directory / "connect.log")
        return self

    def wait(self):
        """Until each connector has taken its snapshot."""

        def streaming():
            assert "Task threw an uncaught" not in self.log, self.log[-6000:]
            return self.log.count(self._database.STREAMING) >= self._count

        self.wait_for(streaming, "Kafka Connect")
