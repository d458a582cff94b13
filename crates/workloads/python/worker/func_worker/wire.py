"""The connection to the host. docs/worker-protocol.md describes it."""

from __future__ import annotations

import json
import os
import socket
import struct
import threading
from typing import Any

Json = dict[str, Any]

_HEADER = struct.Struct("<II")
_encode = json.JSONEncoder(ensure_ascii=False, check_circular=False, separators=(",", ":"), default=str).encode
_decode = json.JSONDecoder().raw_decode


class Attachment(bytearray):
    """The binary content of a message being built."""

    def add(self, content: bytes | bytearray) -> list[int]:
        self.extend(content)
        return [len(self) - len(content), len(content)]


class Connection:
    def __init__(self) -> None:
        self._socket = socket.socket()
        self._socket.connect(("127.0.0.1", int(os.environ.pop("FUNC_WORKER_PORT"))))
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.sendall(os.environ.pop("FUNC_WORKER_TOKEN").encode())
        self._reader = self._socket.makefile("rb", 1 << 16)
        self._sending = threading.RLock()
        self._owner = os.getpid()

    def receive(self) -> tuple[Json, bytes] | None:
        """The next message and its attachment; None once the host has gone."""
        try:
            json_length, attachment_length = _HEADER.unpack(self._reader.read(_HEADER.size))
            return _decode(self._reader.read(json_length).decode())[0], self._reader.read(attachment_length)
        except (OSError, ValueError, struct.error):
            return None

    def is_inherited(self) -> bool:
        """Whether this is a forked child, whose frames would interleave with its parent's."""
        return os.getpid() != self._owner

    def send(self, message: Json, attachment: bytes | bytearray = b"") -> None:
        text = _encode(message).encode("utf-8", "replace")
        frame = _HEADER.pack(len(text), len(attachment)) + text + attachment
        with self._sending:
            try:
                self._socket.sendall(frame)
            except OSError:
                return  # The reader notices, and ends the worker.
