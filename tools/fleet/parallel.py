"""Call a pure function many times, on Ray."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any, Protocol, TypeVar

from ...protocol.errors import LinkError, PonemuError
from .cluster import connected

_Result = TypeVar("_Result")
_Calls = Iterable[tuple[object, ...]]

_CALLS_PER_WORKER = 2
"""One runs and one waits, so that no worker is idle while an earlier result is awaited."""


class Starmap(Protocol):
    """A function like `itertools.starmap`."""

    def __call__(self, function: Callable[..., _Result], calls: _Calls, /) -> Iterator[_Result]: ...


@contextmanager
def ray_starmap(workers: int | None, address: str | None) -> Iterator[Starmap]:
    """Provide a stand-in for `itertools.starmap`. Without `workers` it uses every CPU that Ray has.

    Results come in order, and arguments are drawn a fixed number of calls ahead. So arguments may depend on the results
    so far, and a run with the same number of workers still repeats. Ray repeats a call whose worker is lost.
    """
    with connected(address, workers):
        import ray
        from ray.exceptions import RayError, RayTaskError

        ahead = _CALLS_PER_WORKER * (workers or max(1, int(ray.cluster_resources().get("CPU", 1))))

        def starmap(function: Callable[..., _Result], calls: _Calls) -> Iterator[_Result]:
            task: Any = ray.remote(function)
            started = (task.remote(*arguments) for arguments in calls)
            under_way = deque(islice(started, ahead))
            while under_way:
                try:
                    result: Any = ray.get(under_way.popleft())
                except RayError as error:
                    if isinstance(error, RayTaskError) and isinstance(error.cause, PonemuError):
                        raise error.cause from None
                    raise LinkError(f"Ray could not finish the work: {error}") from None
                yield result
                under_way.extend(islice(started, 1))

        yield starmap
