"""The connection to the host. docs/worker-protocol.md describes it."""

from __future__ import annotations

import json
import os
import select
import socket
import struct
import threading
from typing import Any

Json = dict[str, Any]

_HEADER = struct.Struct("<II")
_MAX_HELD = 1000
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
        self._held: list[bytes] | None = None

    def receive(self) -> tuple[Json, bytes] | None:
        """The next message and its attachment; None once the host has gone."""
        try:
            json_length, attachment_length = _HEADER.unpack(self._reader.read(_HEADER.size))
            return _decode(self._reader.read(json_length).decode())[0], self._reader.read(attachment_length)
        except (OSError, ValueError, struct.error):
            return None

    def has_input(self) -> bool:
        return bool(select.select([self._socket], [], [], 0)[0])

    def hold(self) -> None:
        """Keeps back what is sent, since a spare may never be used."""
        self._held = []

    def release(self, first: Json) -> None:
        with self._sending:
            held, self._held = self._held or [], None
            self.send(first)
            self._write(b"".join(held))

    def is_inherited(self) -> bool:
        """Whether this is a forked child, whose frames would interleave with its parent's."""
        return os.getpid() != self._owner

    def send(self, message: Json, attachment: bytes | bytearray = b"") -> None:
        text = _encode(message).encode("utf-8", "replace")
        frame = _HEADER.pack(len(text), len(attachment)) + text + attachment
        with self._sending:
            if self._held is None:
                self._write(frame)
            elif len(self._held) < _MAX_HELD:
                self._held.append(frame)

    def _write(self, frames: bytes) -> None:
        try:
            self._socket.sendall(frames)
        except OSError:
            return  # The reader notices, and ends the worker.
