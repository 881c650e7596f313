"""A server's experiments, by name."""

import asyncio
import logging
from collections.abc import Iterator
from concurrent.futures import Executor

from simstop import limits
from simstop.experiment.errors import NotFoundError, TakenError
from simstop.experiment.experiment import Experiment
from simstop.plan import Plan
from simstop.service.host import Host

_log = logging.getLogger(__name__)


class Catalogue:
    def __init__(self, workers: Executor, lost_after: float) -> None:
        self._workers = workers
        self._lost_after = lost_after
        self._hosts: dict[str, Host] = {}

    def __iter__(self) -> Iterator[Host]:
        return iter(self._hosts.values())

    def __getitem__(self, name: str) -> Host:
        if name not in self._hosts:
            raise NotFoundError(
                f"there is no experiment {name[: limits.EXPERIMENT_NAME_BYTES]!r}; "
                "`simstop status` lists them, and `simstop create` makes one"
            )
        return self._hosts[name]

    async def create(self, name: str, plan: Plan) -> Host:
        limits.check_name("an experiment's name", name, limits.EXPERIMENT_NAME_BYTES)
        loop = asyncio.get_running_loop()
        experiment = await loop.run_in_executor(self._workers, Experiment, plan)
        if name in self._hosts:
            raise TakenError(f"the experiment {name!r} exists; delete it, or choose another name")
        self._hosts[name] = Host(name, experiment, self._workers, self._lost_after)
        _log.info("experiment %r created", name)
        return self._hosts[name]

    async def delete(self, name: str) -> None:
        host = self[name]
        del self._hosts[name]
        host.stop_clocks()
        await host.cancel()
        _log.info("experiment %r deleted", name)
