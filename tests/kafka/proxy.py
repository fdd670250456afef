"""A proxy on loopback in front of one broker, which gives out its own address as the broker's."""

import contextlib
import socket
import threading


class Proxy(contextlib.AbstractContextManager):
    """Each connection stays silent for `delay` seconds. `alter` may change a reply."""

    def __init__(self, broker, delay=0, alter=lambda request, reply: reply):
        host, port = broker.rsplit(":", 1)
        self._broker, self._delay, self._alter = (host, int(port)), delay, alter
        self._server = socket.create_server(("127.0.0.1", 0))
        self._port = self._server.getsockname()[1]
        self._closed = threading.Event()
        self.address = f"{host}:{self._port}"
        threading.Thread(target=self._accept, daemon=True).start()

    def __exit__(self, *_):
        self._closed.set()
        self._server.shutdown(socket.SHUT_RDWR)
        self._server.close()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                client = self._server.accept()[0]
                threading.Thread(target=self._serve, args=[client], daemon=True).start()

    def _serve(self, client):
        """A broker answers the requests of a connection one by one."""
        host, port = self._broker
        theirs, ours = (host.encode() + each.to_bytes(4) for each in (port, self._port))
        self._closed.wait(self._delay)
        with contextlib.suppress(OSError), client, socket.create_connection(self._broker) as broker:
            while not self._closed.is_set():
                _send(broker, request := _receive(client))
                _send(client, self._alter(request, _receive(broker).replace(theirs, ours)))


def _receive(link):
    def exactly(size):
        data = link.recv(size, socket.MSG_WAITALL)
        if len(data) < size:
            raise ConnectionError
        return data

    return exactly(int.from_bytes(exactly(4)))


def _send(link, frame):
    link.sendall(len(frame).to_bytes(4) + frame)
