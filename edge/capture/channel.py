"""Messages between a process and its own child. Sending never blocks, and receiving has a time limit."""

import pickle
import selectors
import socket
import time
from typing import Any

_HEADER = 4


class Channel:
    """Raises EOFError once the other side has gone."""

    def __init__(self, end: socket.socket) -> None:
        end.setblocking(False)
        self._socket = end
        self._selector = selectors.PollSelector()
        self._selector.register(end, selectors.EVENT_READ)
        self._outgoing = bytearray()
        self._incoming = bytearray()

    @property
    def backlog_bytes(self) -> int:
        return len(self._outgoing)

    def send(self, message: tuple[str, Any]) -> None:
        body = pickle.dumps(message)
        self._outgoing += len(body).to_bytes(_HEADER) + body
        self._flush()

    def receive(self, timeout_s: float) -> tuple[str, Any] | None:
        self._flush()
        deadline_s = time.monotonic() + timeout_s
        while len(self._incoming) < (end := _HEADER + int.from_bytes(self._incoming[:_HEADER])):
            if not self._selector.select(deadline_s - time.monotonic()):
                return None
            try:
                data = self._socket.recv(1 << 16)
            except ConnectionError:
                data = b""
            if not data:
                raise EOFError
            self._incoming += data
        message: tuple[str, Any] = pickle.loads(self._incoming[_HEADER:end])
        del self._incoming[:end]
        return message

    def close(self) -> None:
        self._socket.close()

    def _flush(self) -> None:
        try:
            if self._outgoing:
                del self._outgoing[: self._socket.send(self._outgoing)]
        except BlockingIOError:
            pass
        except ConnectionError:
            raise EOFError from None
