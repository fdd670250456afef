"""Apache Kafka for tests: nodes on loopback, run from jars that Maven fetches once."""

import base64
import fcntl
import hashlib
import os
import random
import shutil
import socket
import subprocess
import tempfile
import uuid
from pathlib import Path

from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.admin import AdminClient, NewTopic

from tests.support.waiting import wait_for

POM = Path(__file__).with_name("pom.xml")
OLDER_POM = POM.with_name("pom-older.xml")
OLDEST, LAST_OF_3 = "2.8.2", "3.9.1"
CACHE = (Path(__file__).parents[2] / ".cache").resolve() / "kafka"
# A test's broker lives for minutes: starting fast matters more than its peak speed.
JVM = ["-Xmx512m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-XX:-UsePerfData"]
QUIET = {"log_level": 0}

_reserved = []


def available():
    """Whether this machine can run a broker."""
    return bool(shutil.which("java") and (_jars().is_dir() or shutil.which("mvn")))


def _jars(version=None):
    named = OLDER_POM.read_bytes() + version.encode() if version else POM.read_bytes()
    return CACHE / hashlib.sha256(named).hexdigest()[:12]


def classpath(version=None):
    """The newest broker and its command-line clients, or an older broker. Fetched on first use."""
    CACHE.mkdir(parents=True, exist_ok=True)
    with (CACHE / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not _jars(version).is_dir():
            partial = CACHE / "partial"
            shutil.rmtree(partial, ignore_errors=True)
            options = ["-DincludeScope=runtime", f"-DoutputDirectory={partial}"]
            options += ["-f", OLDER_POM, f"-Dkafka.version={version}"] if version else ["-f", POM]
            _run(["mvn", "-q", "-B", "dependency:copy-dependencies", *options])
            partial.rename(_jars(version))
    return str(_jars(version) / "*")


def class_archive():
    """The newest broker's classes as this Java has loaded them. It then starts three times as fast.

    It is made on first use. A Java that finds it out of date does without.
    """
    program, classes = Path(shutil.which("java")).resolve(), classpath()
    build = hashlib.sha256(f"{program} {program.stat().st_mtime}".encode()).hexdigest()[:12]
    done = CACHE / f"{_jars().name}-{build}.jsa"
    with done.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not done.exists():
            with tempfile.TemporaryDirectory(dir=CACHE) as folder:
                model = Cluster(folder)
                model.jvm = [f"-XX:DumpLoadedClassList={folder}/classes"]
                with model:
                    model.create_topic("any")
                    model.stop()
                files = [f"-XX:SharedClassListFile={folder}/classes", _using(f"{folder}/archive")]
                _run(["java", *JVM, "-Xshare:dump", *files, "-cp", classes])
                Path(folder, "archive").rename(done)
    return done


def _using(archive):
    return f"-XX:SharedArchiveFile={archive}"


def java(main, *arguments, log_level="WARN", version=None, plugins=None, jvm=None):
    """The command that runs one of Kafka's Java programs. `jvm` replaces the class archive."""
    logging = "org.slf4j.simpleLogger.defaultLogLevel" if version else "log4j2.level"
    jvm = jvm or ([] if version else [_using(class_archive())])
    options = [*JVM, *jvm, f"-D{logging}={log_level}", "-cp"]
    options.append(os.pathsep.join(filter(None, (classpath(version), plugins))))
    return ["java", *options, main, *map(str, arguments)]


def _in_memory():
    """A new directory there, if it has room: on a busy disk a broker stalls for a minute."""
    roomy = os.path.isdir("/dev/shm") and shutil.disk_usage("/dev/shm").free > 4 << 30
    return roomy and Path(tempfile.mkdtemp(prefix="hitters-kafka-", dir="/dev/shm"))


def _run(command):
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed:\n{done.stdout}{done.stderr}")


def free_port():
    """A loopback port that stays ours while its broker is down.

    It lies below the range of outgoing connections, and a file lock keeps other test runs off it.
    """
    locks = Path(tempfile.gettempdir()) / f"hitters-ports-{os.getuid()}"
    locks.mkdir(exist_ok=True)
    for port in random.SystemRandom().sample(range(20_000, 32_000), 500):
        lock = os.open(locks / str(port), os.O_CREAT | os.O_RDWR)
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            with socket.socket() as probe:
                probe.bind(("127.0.0.1", port))
        except OSError:
            os.close(lock)
        else:
            _reserved.append(lock)
            return port
    raise RuntimeError("found no free port")


def create_topic(brokers, name, partitions=1, config=None, client=None):
    """Creates a topic with the default replication, and waits until each partition has a leader."""
    admin = AdminClient({"bootstrap.servers": brokers, **QUIET, **(client or {})})
    topic = NewTopic(name, partitions, config={k: str(v) for k, v in (config or {}).items()})
    admin.create_topics([topic], request_timeout=90)[name].result()
    wait_for_partitions(admin, name, partitions)
    return name


def wait_for_partitions(admin, name, partitions):
    def led():
        try:
            found = admin.list_topics(name, timeout=5).topics.get(name)
        except KafkaException as error:
            if error.args[0].code() not in (KafkaError._TRANSPORT, KafkaError._TIMED_OUT):
                raise
            return False
        return found and sum(p.leader >= 0 for p in found.partitions.values()) == partitions

    wait_for(led, f"the leaders of {name}")


class Cluster:
    """`nodes` processes, each broker and controller. As a context manager it runs them all.

    `properties` add to or replace the brokers' own. `listeners` maps the name of each further
    listener to its security protocol, and `address(name)` tells where it is; the PLAINTEXT
    listener at `bootstrap` is always there. `format_arguments` go to Kafka's storage tool.
    `version` names a release before 4.0. Those before 3.0 run with ZooKeeper.
    """

    def __init__(
        self, directory, nodes=1, properties=None, listeners=None, format_arguments=(), version=None
    ):
        self.version = version
        self.directory = Path(directory)
        self.nodes = range(1, nodes + 1)
        self._properties = properties or {}
        self._data = _in_memory() or self.directory.absolute() / "data"
        self._protocols = {"PLAINTEXT": "PLAINTEXT", **(listeners or {})}
        self._zookeeper_port = version and version.startswith("2.") and free_port()
        self._zookeeper = None
        if not self._zookeeper_port:
            self._protocols["CONTROLLER"] = "PLAINTEXT"
        self._format_arguments = format_arguments
        self._ports = {(name, n): free_port() for name in self._protocols for n in self.nodes}
        self.id = base64.urlsafe_b64encode(b"h" + uuid.uuid4().bytes[1:]).decode().rstrip("=")
        self.log_level, self.jvm = "WARN", None
        self._plugins = None
        self._processes = {}
        self.bootstrap = self.address("PLAINTEXT")

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.kill()
        if self._zookeeper:
            self._zookeeper.kill()
            self._zookeeper.wait()
        shutil.rmtree(self._data, ignore_errors=True)  # it is large; the logs stay

    def address(self, listener, node=None):
        return ",".join(f"127.0.0.1:{self._ports[listener, n]}" for n in self._chosen(node))

    def start(self, node=None, wait=True):
        """Starts one node, or all that are down."""
        self.directory.mkdir(parents=True, exist_ok=True)
        if self._zookeeper_port and not self._zookeeper:
            self._start_zookeeper()
        for n in self._chosen(node):
            if n not in self._processes:
                self._processes[n] = self._launch("kafka.Kafka", self._formatted(n), self.log(n))
        if wait:
            for n in self._chosen(node):
                wait_for(lambda n=n: self.serving(n), lambda n=n: self._describe(n), pause=0.1)

    def stop(self, node=None):
        """Shuts down in good order."""
        for n in self._chosen(node):
            if process := self._processes.get(n):
                process.terminate()
                try:
                    process.wait(60)
                finally:
                    self.kill(n)

    def kill(self, node=None):
        for n in self._chosen(node):
            if process := self._processes.pop(n, None):
                process.kill()
                process.wait()

    def restart(self, node=None):
        self.stop(node)
        self.start(node)

    def serving(self, node):
        """Whether a started node answers, and is known to the cluster."""
        if self._processes[node].poll() is not None:
            raise RuntimeError(f"{self._describe(node)}\nbut it has ended")
        try:
            socket.create_connection(("127.0.0.1", self._ports["PLAINTEXT", node]), 1).close()
            admin = AdminClient({"bootstrap.servers": self.address("PLAINTEXT", node), **QUIET})
            return node in admin.list_topics(timeout=1).brokers
        except (OSError, KafkaException):
            return False

    def create_topic(self, name, partitions=1, config=None):
        return create_topic(self.bootstrap, name, partitions, config)

    def log(self, node):
        return self.directory / f"broker-{node}.log"

    def with_plugin(self, source):
        """Compiles a Java file for the brokers' class path."""
        self._plugins = str(self.directory / "plugins")
        (api,) = Path(classpath(self.version)).parent.glob("kafka-clients-*")
        compiler = ["java", *JVM, "-m", "jdk.compiler/com.sun.tools.javac.Main"]  # a JRE has it too
        _run([*compiler, "-cp", api, "-d", self._plugins, source])
        return self

    def reconfigure(self, properties):
        """Adds to the brokers' properties, from their next start."""
        self._properties = {**self._properties, **properties}

    def _java(self, *words):
        options = {"log_level": self.log_level, "plugins": self._plugins, "jvm": self.jvm}
        return java(*words, version=self.version, **options)

    def _launch(self, main, properties, log_path):
        command = self._java(main, properties)
        with log_path.open("a") as log:
            return subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)

    def _start_zookeeper(self):
        path = self.directory / "zookeeper.properties"
        path.write_text(
            f"dataDir={self._data / 'zookeeper'}\nclientPort={self._zookeeper_port}\n"
            "clientPortAddress=127.0.0.1\nadmin.enableServer=false\n"
        )
        main = "org.apache.zookeeper.server.ZooKeeperServerMain"
        self._zookeeper = self._launch(main, path, path.with_suffix(".log"))

    def _chosen(self, node):
        return self.nodes if node is None else [node]

    def _describe(self, node):
        return f"broker {node}, whose log ends:\n{self.log(node).read_text()[-3000:]}"

    def _formatted(self, node):
        """The node's properties file, once its storage is ready."""
        path = self.directory / f"broker-{node}.properties"
        new = not path.exists()
        path.write_text("".join(f"{k}={v}\n" for k, v in self._configuration(node).items()))
        if new and not self._zookeeper_port:
            options = ["-t", self.id, "-c", path, *self._format_arguments]
            _run(self._java("kafka.tools.StorageTool", "format", *options))
        return path

    def _quorum(self, node):
        if self._zookeeper_port:
            return {
                "broker.id": node,
                "zookeeper.connect": f"127.0.0.1:{self._zookeeper_port}",
                "zookeeper.connection.timeout.ms": 60_000,
            }
        voters = (f"{n}@{self.address('CONTROLLER', n)}" for n in self.nodes)
        return {
            "process.roles": "broker,controller",
            "node.id": node,
            "controller.listener.names": "CONTROLLER",
            "controller.quorum.voters": ",".join(voters),
        }

    def _configuration(self, node):
        replicas = min(3, len(self.nodes))
        in_sync = max(1, replicas - 1)
        return {
            **self._quorum(node),
            "log.dirs": self._data / str(node),
            "listeners": ",".join(f"{n}://{self.address(n, node)}" for n in self._protocols),
            "listener.security.protocol.map": ",".join(map(":".join, self._protocols.items())),
            "inter.broker.listener.name": "PLAINTEXT",
            "auto.create.topics.enable": "false",
            "default.replication.factor": replicas,
            "min.insync.replicas": in_sync,
            "offsets.topic.replication.factor": replicas,
            "offsets.topic.num.partitions": len(self.nodes),
            "transaction.state.log.replication.factor": replicas,
            "transaction.state.log.min.isr": in_sync,
            "transaction.state.log.num.partitions": len(self.nodes),
            "share.coordinator.state.topic.replication.factor": replicas,
            "share.coordinator.state.topic.min.isr": in_sync,
            # The rest shortens waits. Tests may set session.timeout.ms as low as a second.
            "group.initial.rebalance.delay.ms": 0,
            "group.min.session.timeout.ms": 1000,
            "group.consumer.min.session.timeout.ms": 1000,
            "group.consumer.session.timeout.ms": 6000,
            "group.consumer.min.heartbeat.interval.ms": 100,
            "group.consumer.heartbeat.interval.ms": 500,
            "transaction.abort.timed.out.transaction.cleanup.interval.ms": 500,
            "log.initial.task.delay.ms": 0,
            "log.cleaner.backoff.ms": 500,
            "log.cleaner.dedupe.buffer.size": 8 << 20,
            "log.index.size.max.bytes": 1 << 20,
            # Tests write event times in the past, which must not make their records expire.
            "log.retention.ms": -1,
            **self._properties,
        }
