"""A server's experiments, by name."""

import asyncio
import logging
import secrets
from collections.abc import Iterator

from simstop.experiment.assembly import open_experiment
from simstop.experiment.errors import NotFoundError, TakenError
from simstop.experiment.experiment import Experiment
from simstop.service.access import Access
from simstop.service.host import Host, Resources
from simstop.service.memory import return_freed_memory
from simstop.store.database import Database, Heading
from simstop.store.dossier import Dossier
from simstop.vocabulary import limits
from simstop.vocabulary.plan import Plan
from simstop_estimators.errors import LimitError

_log = logging.getLogger(__name__)


class Catalogue:
    def __init__(self, resources: Resources, access: Access, database: Database | None) -> None:
        self.resources = resources
        self.access = access
        self._database = database
        self._hosts: dict[str, Host] = {}
        self._changing = asyncio.Lock()
        if database:
            dossiers = [Dossier.stored(heading, database) for heading in database.headings()]
            running = filter(None, (dossier.in_memory for dossier in dossiers))
            resources.memory.require(journal.experiment.memory for journal in running)
            for dossier in dossiers:
                self._add(dossier)

    def __iter__(self) -> Iterator[Host]:
        return iter(list(self._hosts.values()))

    def __len__(self) -> int:
        return len(self._hosts)

    def __getitem__(self, name: str) -> Host:
        if name not in self._hosts:
            raise NotFoundError(
                f"there is no experiment {name[: limits.EXPERIMENT_NAME_BYTES]!r}; "
                "`simstop status` lists them, and `simstop create` makes one"
            )
        return self._hosts[name]

    async def create(self, name: str, plan: Plan) -> Host:
        limits.check_name("an experiment's name", name, limits.EXPERIMENT_NAME_BYTES)
        experiment = await asyncio.to_thread(open_experiment, plan)
        # A caller that hangs up must not leave the store and the catalogue at odds.
        return await asyncio.shield(self._create(name, experiment))

    async def delete(self, name: str) -> None:
        await asyncio.shield(self._delete(name))

    async def _create(self, name: str, experiment: Experiment) -> Host:
        async with self._changing:
            if name in self._hosts:
                raise TakenError(
                    f"the experiment {name!r} exists; delete it, or choose another name"
                )
            if len(self) >= limits.EXPERIMENTS:
                raise LimitError(
                    f"a server keeps at most {limits.EXPERIMENTS:,} experiments; delete some"
                )
            heading = Heading(name, salt=secrets.token_hex(16))
            dossier = await asyncio.to_thread(Dossier.create, heading, experiment, self._database)
            _log.info("experiment %r: created", name, extra={"experiment": name})
            return self._add(dossier)

    async def _delete(self, name: str) -> None:
        async with self._changing:
            host = self[name]
            await host.delete()
            del self._hosts[name]
            self.access.revoke(host.salt)
            _log.info("experiment %r: deleted", name, extra={"experiment": name})
        await asyncio.to_thread(return_freed_memory)

    def _add(self, dossier: Dossier) -> Host:
        host = self._hosts[dossier.heading.name] = Host(dossier, self.resources)
        self.access.grant(host.name, host.salt)
        return host
