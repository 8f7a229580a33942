"""Hand the browser a run's elements together.

Streamlit sends each element as it is made, and its front end renders the whole page again for nearly every one
that arrives alone. A quick run is drawn sooner if its elements wait for the last.
"""

import asyncio
from contextlib import suppress

from starlette.types import ASGIApp, Message, Receive, Scope, Send
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

_LONGEST = 0.25  # seconds for which a message may wait, so that a long run still shows its progress
_PARTS_OF_A_RUN = {"delta", "ref_hash", "navigation", "logo", "page_config_changed", "page_info_changed"}


def in_bursts(app: ASGIApp) -> ASGIApp:
    """Middleware. Messages keep their order, and any that is not part of a page, such as its end, releases all."""

    async def batched(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "websocket":
            await app(scope, receive, send)
            return
        outbox = _Outbox(send)
        try:
            await app(scope, receive, outbox.put)
        finally:
            outbox.cancel()

    return batched


class _Outbox:
    def __init__(self, send: Send) -> None:
        self._send, self._sending = send, asyncio.Lock()
        self._held: list[Message] = []
        self._timer: asyncio.Task[None] | None = None

    async def put(self, message: Message) -> None:
        self._held.append(message)
        if ForwardMsg.FromString(message.get("bytes") or b"").WhichOneof("type") not in _PARTS_OF_A_RUN:
            self.cancel()
            await self._flush()
        elif self._timer is None:
            self._timer = asyncio.create_task(self._flush_later())

    def cancel(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
            self._timer = None

    async def _flush_later(self) -> None:
        await asyncio.sleep(_LONGEST)
        self._timer = None  # from here on it must not be cancelled
        with suppress(OSError, RuntimeError):  # the visitor has left, as Streamlit finds out by itself
            await self._flush()

    async def _flush(self) -> None:
        async with self._sending:
            held, self._held = self._held, []
            for message in held:
                await self._send(message)
