"""The soak's service, and the faults that it suffers."""

import time

import grpc

from tests.support.jobs import QUICK, task_of
from tests.support.stack import Replicated, descendants, eventually, living, send, wait_until_gone
from unpop.v1.service_pb2 import SubmitJobRequest
from unpop.v1.service_pb2_grpc import UnpopServiceStub

FULL_SECONDS = 1.5


class Deployment:
    """Two servers behind one address, two workers, and Redis with a replica behind another."""

    def __init__(self, stack, rng, tokens):
        self._rng, self.redis = rng, Replicated(stack)
        self._login = [("authorization", f"Bearer {min(tokens.values())}")]
        files = [stack.folder / f"ready-{number}" for number in range(4)]
        common = {"log_level": "warning", "drain_seconds": 5}
        # A job may be unlucky more often than a real one would be.
        own = {"redis_url": self.redis.url, "lease_seconds": 3, "max_attempts": 1_000} | common
        environment = {"UNPOP_TOKENS": ",".join(map(":".join, tokens.items()))}
        self.servers = [stack.server(environment, ready_file=file, **own) for file in files[:2]]
        self.workers = [stack.worker(self.redis.url, ready_file=f, **common) for f in files[2:]]
        self._ready_files = dict(zip((*self.servers, *self.workers), files, strict=True))
        ports = (server.address.rpartition(":")[2] for server in self.servers)
        self.address = stack.proxy(*ports).address
        self.wait_until_whole()

    def faults(self):
        """By name. Each returns whether it took effect."""
        choose = self._rng.choice
        return {
            "a worker's child killed": lambda: self._kill_descendant(depth=2),
            "a Celery worker killed": lambda: self._kill_descendant(depth=1),
            "a worker killed": lambda: self._kill(choose(self.workers)),
            "a server killed": lambda: self._kill(choose(self.servers)),
            "Redis killed": lambda: self._kill(self._settled_primary()),
            "everything killed": lambda: self._kill(self._settled_primary(), *self._ready_files),
            "a failover": self._fail_over,
            "Redis full": self._fill,
            "servers restarted in turn": lambda: self._restart_in_turn(self.servers),
            "workers restarted in turn": lambda: self._restart_in_turn(self.workers),
        }

    def wait_until_whole(self):
        """Until every server and worker has said afresh that it is ready."""
        for file in self._ready_files.values():
            file.unlink(missing_ok=True)
        eventually(lambda: all(file.exists() for file in self._ready_files.values()))
        assert all(server.address for server in self.servers)

    def wait_until_idle(self):
        """Until both Celery workers of each worker wait for a message, so that none has jammed."""
        waiting = 2 * len(self.workers)
        eventually(lambda: self.redis.connection.info("clients")["blocked_clients"] == waiting)

    def _kill_descendant(self, depth):
        processes, level = living(), [self._rng.choice(self.workers).pid]
        for _ in range(depth):
            level = [pid for pid, (parent, _) in processes.items() if parent in level]
        victims = self._rng.sample(level, min(1, len(level)))
        send(victims)
        wait_until_gone(victims)
        return bool(victims)

    def _kill(self, *programs):
        were_alive = all(program.process.poll() is None for program in programs)
        children = [pid for program in programs for pid in descendants(program.pid)]
        for program in programs:
            program.kill()
        wait_until_gone(children)
        for program in programs:
            program.start()
        return were_alive

    def _settled_primary(self):
        """A replica that has just been promoted may still be writing its first append-only file."""
        pending = ("aof_rewrite_in_progress", "aof_rewrite_scheduled")
        eventually(lambda: not any(map(self.redis.connection.info("persistence").get, pending)))
        return self.redis.primary

    def _fail_over(self):
        before = self.redis.primary
        self.redis.fail_over()
        return self.redis.primary is not before

    def _fill(self):
        """It took effect if a submit is refused. The callers' clients would wait, and hide that."""
        self.redis.connection.config_set("maxmemory", 1)
        time.sleep(FULL_SECONDS)
        request = SubmitJobRequest(task=task_of(*QUICK))
        with grpc.insecure_channel(self.address) as channel:
            code = UnpopServiceStub(channel).SubmitJob.future(request, metadata=self._login).code()
        self.redis.connection.config_set("maxmemory", 0)
        return code is grpc.StatusCode.RESOURCE_EXHAUSTED

    def _restart_in_turn(self, programs):
        statuses = []
        for program in programs:
            statuses.append(program.terminate())
            program.start()
            self.wait_until_whole()
        return not any(statuses)
