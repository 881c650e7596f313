"""What an engine may find at the other end, other than the real server. All are on loopback."""

import collections
import contextlib
import socket
import struct
import threading
from concurrent.futures import ThreadPoolExecutor

import grpc

from simstop.v1 import simstop_pb2 as pb
from simstop.v1 import simstop_pb2_grpc


class Recorder(simstop_pb2_grpc.ObservationServiceServicer):
    """A gRPC server that keeps all it is sent. Tests override its hooks to make it misbehave."""

    def __init__(self, address="127.0.0.1:0"):
        self.hellos, self.batches, self.goodbyes = [], [], []
        self._server = grpc.server(ThreadPoolExecutor(4))
        simstop_pb2_grpc.add_ObservationServiceServicer_to_server(self, self._server)
        host = address.rpartition(":")[0]
        self.address = f"{host}:{self._server.add_insecure_port(address)}"

    def __enter__(self):
        self._server.start()
        return self

    def __exit__(self, *_):
        self._server.stop(0).wait()

    def durable(self):
        return len(self.batches)

    def on_batch(self, batch, context):
        assert batch.sequence == len(self.batches) + 1
        self.batches.append(batch)

    def on_goodbye(self, goodbye, context):
        self.goodbyes.append(goodbye)

    def Observe(self, requests, context):
        for request in requests:
            reply = pb.ObserveResponse()
            if request.HasField("hello"):
                self.hellos.append(request.hello)
                reply.welcome.replication, reply.welcome.seed = 3, 42
            elif request.HasField("batch"):
                self.on_batch(request.batch, context)
            else:
                self.on_goodbye(request.goodbye, context)
            reply.received_sequence, reply.durable_sequence = len(self.batches), self.durable()
            yield reply

    def collected(self, field="values"):
        by_metric = collections.defaultdict(list)
        for batch in self.batches:
            for series in batch.series:
                by_metric[series.metric].extend(getattr(series, field))
        return by_metric


class Listener:
    """Runs `serve` in a thread for each connection."""

    def __init__(self):
        self._socket = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._socket.getsockname()[1]}"
        self.connections = 0

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        self._socket.shutdown(socket.SHUT_RDWR)
        self._socket.close()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                connection, _ = self._socket.accept()
                self.connections += 1
                threading.Thread(target=self._serve, args=[connection], daemon=True).start()

    def _serve(self, connection):
        with connection, contextlib.suppress(OSError):
            self.serve(connection)


class CuttingProxy(Listener):
    """Breaks each connection once it has carried `limit` bytes to the server."""

    def __init__(self, server, limit):
        super().__init__()
        host, port = server.address.split(":")
        self._target, self._limit = (host, int(port)), limit

    def serve(self, client):
        with socket.create_connection(self._target) as server:
            replies = threading.Thread(target=self._copy, args=[server, client, 1 << 40])
            replies.start()
            self._copy(client, server, self._limit)
            replies.join()

    @staticmethod
    def _copy(source, sink, limit):
        with contextlib.suppress(OSError):
            while limit and (data := source.recv(min(limit, 1 << 16))):
                sink.sendall(data)
                limit -= len(data)
        for end in source, sink:
            with contextlib.suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)


DATA, HEADERS, RST_STREAM, SETTINGS, PING = 0, 1, 3, 4, 6
END_STREAM = ACK = 1
END_HEADERS = 4


def frame(kind, payload=b"", flags=0, stream=1):
    return len(payload).to_bytes(3) + struct.pack(">BBI", kind, flags, stream) + payload


def headers(fields, flags=0):
    """A HEADERS frame of short HPACK literals."""
    block = b"".join(
        bytes([0, len(name), *name.encode(), len(value), *value.encode()])
        for name, value in fields.items()
    )
    return frame(HEADERS, block, flags | END_HEADERS)


def grpc_message(body):
    return struct.pack(">BI", 0, len(body)) + body


class ScriptedPeer(Listener):
    """Answers the first request on a connection with fixed bytes, and notes the frames it gets."""

    def __init__(self, script):
        super().__init__()
        self._script = script
        self.frames = []

    def serve(self, connection):
        with connection.makefile("rb") as stream:
            stream.read(len(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"))
            script = self._script
            while len(head := stream.read(9)) == 9:
                self.frames.append((head[3], head[4], stream.read(int.from_bytes(head[:3]))))
                if head[3] == DATA:
                    connection.sendall(script)
                    script = b""
