"""Send the elements of a short run to the browser together.

Streamlit sends each element as soon as the script has made it, and its front end renders the whole page again whenever
some have arrived. A slider's run was rendered a dozen times that way, which took far longer than the script. Here the
messages keep their content and their order, and only wait for the end of the run.
"""

import asyncio
from contextlib import suppress

from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketDisconnect
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

_LONGEST_WAIT = 0.3  # seconds, after which a run shows what it has and goes on element by element


def batched(app: ASGIApp) -> ASGIApp:
    """Middleware that gives each websocket an `Outbox`."""

    async def serve(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "websocket":
            await app(scope, receive, send)
            return
        outbox = Outbox(send)
        try:
            await app(scope, receive, outbox.send)
        finally:
            outbox.stop_waiting()

    return serve


class Outbox:
    """The messages to one browser. Those of a run wait until it ends, or for `patience` seconds."""

    def __init__(self, send: Send, patience: float = _LONGEST_WAIT) -> None:
        self._send, self._patience = send, patience
        self._waiting: list[Message] = []
        self._timer: asyncio.Task[None] | None = None
        self._turn = asyncio.Lock()

    async def send(self, message: Message) -> None:
        content = ForwardMsg.FromString(message.get("bytes") or b"")
        status = content.session_status_changed if content.HasField("session_status_changed") else None
        self._waiting.append(message)
        if status is not None or message["type"] != "websocket.send":
            self.stop_waiting()
        elif content.HasField("new_session") and self._timer is None:  # it goes with the status that follows it
            self._timer = asyncio.create_task(self._flush_later())
        if self._timer is None:
            await self._flush()
        if status is not None and status.script_is_running:
            self._timer = asyncio.create_task(self._flush_later())

    def stop_waiting(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
            self._timer = None

    async def _flush_later(self) -> None:
        await asyncio.sleep(self._patience)
        self._timer = None
        with suppress(OSError, RuntimeError, WebSocketDisconnect):  # the browser has left, as Streamlit will find
            await self._flush()

    async def _flush(self) -> None:
        async with self._turn:
            messages, self._waiting = self._waiting, []
            for message in messages:
                await self._send(message)
