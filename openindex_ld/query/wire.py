"""Carries messages between a worker and its parent: each is a header of plain values and some bytes of the answer.

A look-up's answer is one message and one read. Waking a process and running Python cost more than the look-up.
"""

import marshal
import math
import select
import socket
import struct
from typing import Any

_LENGTHS = struct.Struct("=IQ")
_READ_BYTES = 1 << 16


class Wire:
    def __init__(self, connection: socket.socket) -> None:
        self.connection = connection
        self._held = b""
        self._incoming = select.poll()
        self._incoming.register(connection, select.POLLIN)

    def waits_within(self, seconds: float) -> bool:
        """Whether a message, or the end of the connection, comes in that time."""
        return bool(self._held or self._incoming.poll(math.ceil(seconds * 1000)))

    def send(self, header: Any, data: bytes = b"") -> None:
        packed = marshal.dumps(header)
        self.connection.sendall(_LENGTHS.pack(len(packed), len(data)) + packed + data)

    def receive(self) -> tuple[Any, bytes]:
        self._fill(_LENGTHS.size)
        header_bytes, data_bytes = _LENGTHS.unpack_from(self._held)
        middle = _LENGTHS.size + header_bytes
        self._fill(end := middle + data_bytes)
        held, self._held = self._held, self._held[end:]
        return marshal.loads(held[_LENGTHS.size : middle]), held[middle:end]

    def _fill(self, size: int) -> None:
        while (missing := size - len(self._held)) > 0:
            piece = (
                self.connection.recv(missing, socket.MSG_WAITALL) if self._held else self.connection.recv(_READ_BYTES)
            )
            if not piece:
                raise EOFError
            self._held += piece
