"""The service on pygrpc-native, whose HTTP/2 runs in Rust. Its batch API needs no task and no context per call."""

import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from pygrpc_native import EVENT_CALL, STREAM_CLOSED, STREAM_FULL, NativeGrpcFront

from .rpc import SERVICE, STREAM_METHOD, RpcError, Service, Stream

_BATCH = 256
_LINGER_S = 0.05
_STREAM_METHOD_ID = 0

_Event = tuple[int, int, int, bytes | None, bytes | str | None]


class NativeListener:
    """A thread waits for the first call of a burst, and the loop polls for the rest, to save GIL switches."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._handlers = list(service.methods.values())
        self._loop = asyncio.get_running_loop()
        self._streams: dict[int, Stream] = {}
        self._senders: dict[int, ThreadPoolExecutor] = {}
        """A thread for each stream, so that a client that has stopped reading holds up no other."""
        self._draining: set[int] = set()
        self._burst_over = threading.Semaphore(0)
        self._front: NativeGrpcFront

    async def open(self, address: str) -> int:
        paths = [(f"/{SERVICE}/{name}", name == STREAM_METHOD) for name in (STREAM_METHOD, *self._service.methods)]
        self._front = NativeGrpcFront(address, paths, io_threads=1)
        self._front.start()
        threading.Thread(target=self._await_bursts, name="openolt", daemon=True).start()
        return self._front.bound_port

    async def close(self) -> None:
        await asyncio.sleep(_LINGER_S)  # closing drops replies that are not yet written, such as the one to Reboot
        await asyncio.to_thread(self._front.close)
        for call_id in list(self._streams):
            self._drop(call_id)

    def _await_bursts(self) -> None:
        while (events := self._front.recv_batch(_BATCH)) is not None:
            try:
                self._loop.call_soon_threadsafe(self._handle, events)
            except RuntimeError:  # the loop was closed under us
                self._front.close()
                return
            self._burst_over.acquire()

    def _poll(self) -> None:
        if events := self._front.recv_batch(_BATCH, 0):
            self._handle(events)
        else:
            self._burst_over.release()

    def _handle(self, events: list[_Event]) -> None:
        front = self._front
        try:
            for kind, call_id, method_id, payload, _ in events:
                if kind != EVENT_CALL:
                    self._drop(call_id)
                elif method_id == _STREAM_METHOD_ID:
                    stream = Stream(partial(self._flush_soon, call_id))
                    self._streams[call_id] = stream
                    self._senders[call_id] = ThreadPoolExecutor(1, "openolt-stream")
                    self._service.attach(stream)
                else:
                    try:
                        front.respond(call_id, self._handlers[method_id - 1](payload or b""))
                    except RpcError as error:
                        front.fail(call_id, error.status, error.text)
        finally:
            self._loop.call_soon(self._poll)

    def _flush_soon(self, call_id: int) -> None:
        self._loop.call_soon(self._flush, call_id)

    def _flush(self, call_id: int) -> None:
        stream = self._streams.get(call_id)
        if stream is None:
            return
        if stream.ending:
            self._front.fail(call_id, stream.ending.status, stream.ending.text)
            self._drop(call_id)
            return
        backlog = stream.backlog
        while backlog and call_id not in self._draining:
            outcome = self._front.stream_try_send(call_id, backlog[0])
            if outcome == STREAM_FULL:
                self._draining.add(call_id)
                draining = self._loop.run_in_executor(self._senders[call_id], self._drain, call_id, stream)
                draining.add_done_callback(partial(self._drained, call_id))
            elif outcome == STREAM_CLOSED:
                self._drop(call_id)
                return
            else:
                backlog.popleft()

    def _drain(self, call_id: int, stream: Stream) -> None:
        """Send the backlog from a thread: the library holds only a few messages, and only a blocking send waits."""
        backlog = stream.backlog
        while backlog and not stream.ending and self._front.stream_send(call_id, backlog[0]):
            backlog.popleft()

    def _drained(self, call_id: int, _: object) -> None:
        self._draining.discard(call_id)
        self._flush(call_id)

    def _drop(self, call_id: int) -> None:
        if stream := self._streams.pop(call_id, None):
            self._senders.pop(call_id).shutdown(wait=False)
            self._service.detach(stream)
