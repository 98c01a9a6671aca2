"""The TLS connections of a study on a batch system."""

import socket
import ssl
import struct
from concurrent.futures import ThreadPoolExecutor

import pytest
from support.command import needs_unix

from mzd.study.workers.jobs.certificate import new_security


def connected(security):
    """The scheduler's and the worker's end of a new connection."""
    listening = security.get_listen_args("scheduler")["ssl_context"]
    calling = security.get_connection_args("worker")["ssl_context"]
    with socket.create_server(("127.0.0.1", 0)) as server, ThreadPoolExecutor() as threads:
        accepted = threads.submit(lambda: listening.wrap_socket(server.accept()[0], server_side=True))
        worker = calling.wrap_socket(socket.create_connection(server.getsockname()))
        return accepted.result(), worker


@needs_unix("SO_LINGER of two integers")
def test_a_lost_connection_breaks_no_other():
    security = new_security()
    (to_lost, lost), (to_healthy, healthy) = connected(security), connected(security)
    with to_lost, to_healthy, healthy:
        lost.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        lost.close()
        with pytest.raises(OSError):
            while True:
                to_lost.send(b"x")
        to_healthy.setblocking(False)
        with pytest.raises(ssl.SSLWantReadError):
            to_healthy.recv(1)
