"""Fetches and builds all that the tests would otherwise get on first use."""

from tests.debezium import jars
from tests.support import cluster, releases

if __name__ == "__main__":
    for version in (cluster.OLDEST, cluster.LAST_OF_3):
        cluster.classpath(version)
    cluster.class_archive()
    for release in releases.RELEASES:
        release.checkout()
    for get in (jars.connect, jars.avro_converter, jars.registry):
        get()
