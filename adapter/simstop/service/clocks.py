"""Things to do later, each of which can be put off or called off."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Hashable

from simstop.store.errors import StoreError

_RETRY_SECONDS = 1.0
_log = logging.getLogger(__name__)


class Clocks:
    def __init__(self) -> None:
        self._tasks: dict[Hashable, asyncio.Task[None]] = {}
        self._stopped = False

    def __contains__(self, key: Hashable) -> bool:
        return key in self._tasks

    def set(self, key: Hashable, seconds: float, work: Callable[[], Awaitable[object]]) -> None:
        """Replaces whatever was set under that key."""
        self.clear(key)
        if not self._stopped:
            self._tasks[key] = asyncio.create_task(self._ring(key, seconds, work))

    def clear(self, key: Hashable) -> None:
        if task := self._tasks.pop(key, None):
            task.cancel()

    def clear_all(self) -> None:
        for key in list(self._tasks):
            self.clear(key)

    def stop(self) -> None:
        self._stopped = True
        self.clear_all()

    async def _ring(
        self, key: Hashable, seconds: float, work: Callable[[], Awaitable[object]]
    ) -> None:
        await asyncio.sleep(seconds)
        del self._tasks[key]
        try:
            await work()
        except StoreError:
            if key not in self:
                self.set(key, _RETRY_SECONDS, work)
        except Exception:
            _log.debug("a timed step failed", exc_info=True)  # its experiment has failed with it
