"""What the WHEP client and the WHIP endpoint share: a thread with an event loop, and a peer."""

import asyncio
import threading
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

from livedec.errors import log
from livedec.sources.options import SourceOptions
from livedec.sources.webrtc.ice import local_addresses
from livedec.sources.webrtc.ice_servers import IceServer
from livedec.sources.webrtc.inbox import InboxSource
from livedec.sources.webrtc.peer import Peer

_CLOSE_TIMEOUT_S = 5.0


class WebRtcSource(InboxSource):
    def __init__(self, options: SourceOptions) -> None:
        super().__init__(options)
        self._interface = options.interface
        local_addresses(options.interface, with_loopback=True)  # a wrong name fails at once
        self._ice_servers = [IceServer.parse(url) for url in options.ice_servers]
        self._peer: Peer | None = None  # the one that feedback goes to
        self._loop: asyncio.AbstractEventLoop | None = None
        self._task: asyncio.Task[None] | None = None
        self._thread = threading.Thread(target=self._run, name="livedec webrtc", daemon=True)
        self._task_exists = threading.Event()
        self._started: Future[None] = Future()

    async def serve(self) -> None:
        """Make and remake connections until cancelled. Call `has_started` once it is working."""
        raise NotImplementedError

    def has_started(self) -> None:
        """Let `start` return. An error before this is raised from there."""
        if not self._started.done():
            self._started.set_result(None)

    def new_peer(self, is_on_this_machine: bool) -> Peer:
        addresses = local_addresses(self._interface, with_loopback=is_on_this_machine)
        return Peer(addresses, self.deliver, self.can_send)

    def start(self) -> None:
        self._thread.start()
        self._started.result()

    def send(self, rtcp: bytes) -> None:
        if self._loop is not None:
            with suppress(RuntimeError):  # the loop has ended
                self._loop.call_soon_threadsafe(self._send_on_loop, rtcp)

    def close(self) -> None:
        if not self._thread.is_alive():
            return
        self._task_exists.wait(_CLOSE_TIMEOUT_S)
        task, self._task = self._task, None
        if self._loop is not None and task is not None:
            with suppress(RuntimeError):
                self._loop.call_soon_threadsafe(task.cancel)
        self._thread.join(_CLOSE_TIMEOUT_S)

    def _send_on_loop(self, rtcp: bytes) -> None:
        if self._peer is not None:
            asyncio.ensure_future(self._peer.send(rtcp))  # noqa: RUF006 (it never waits)

    def _run(self) -> None:
        try:
            asyncio.run(self._main())
        except asyncio.CancelledError:
            self._started.cancel()
            self.end()
        except Exception as error:
            if self._started.done():
                self.end(error)
            else:
                self._started.set_exception(error)

    async def _main(self) -> None:
        self._loop, self._task = asyncio.get_running_loop(), asyncio.current_task()
        self._loop.set_exception_handler(_log_stray_error)
        self._task_exists.set()
        await self.serve()


def _log_stray_error(_: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """A malformed STUN message raises inside aioice. That must not print a traceback."""
    log.debug("a WebRTC packet or task failed with %s", type(context.get("exception")).__name__)
