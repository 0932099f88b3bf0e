"""The order of a sweep's work: each identification and tuning once, and each run when it has what it needs."""

from collections import Counter, deque
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from cosim.identification.fitted import FittedModel
from cosim.study.apart import Failure
from cosim.study.cache import recall, remember
from cosim.study.pipeline import Prepared
from cosim.study.progress import Progress
from cosim.study.sweeps import tasks
from cosim.study.sweeps.cluster import Cluster
from cosim.study.sweeps.plan import Need, Run
from cosim.study.tuning import Tuning

Outcome = tuple[Run, dict[str, bytes] | Failure]


def outcomes(runs: Sequence[Run], cluster: Cluster[Run | Need], progress: Progress) -> Iterator[Outcome]:
    """Each run's files or failure, as it ends."""
    queue = _Queue(runs)
    prepared = progress("Identifying and tuning", len(queue.users))
    finished = progress(f"Runs to do: {len(runs)}", len(runs))
    left = len(runs)
    while left:
        ended: list[Outcome] = []
        for tag, answer in cluster.answers():
            if isinstance(tag, Run):
                ended.append((tag, answer))
                continue
            if not isinstance(answer, Failure):
                remember(tag.key, answer)
            queue.provide(tag, answer)
            prepared()
        while cluster.has_room:
            if queue.ready:
                run, made = queue.take_run()
                if isinstance(made, Failure):
                    ended.append((run, made))
                else:
                    cluster.start(partial(tasks.execute, run, made), run)
            elif queue.needs:
                need, run = queue.needs.popleft()
                if known := recall(need.key, FittedModel) if need.baseline is None else recall(need.key, Tuning):
                    queue.provide(need, known)
                    prepared()
                else:
                    cluster.start(partial(tasks.prepare, run, need), need)
            else:
                break
        for outcome in ended:
            yield outcome
            finished()
        left -= len(ended)


class _Queue:
    """A model or tuning is held only until its last run has started."""

    def __init__(self, runs: Sequence[Run]) -> None:
        self.users: dict[str, list[Run]] = {}
        self.needs: deque[tuple[Need, Run]] = deque()
        self.ready: deque[Run] = deque(run for run in runs if not run.needs)
        self._made: dict[str, Any] = {}
        self._lacking = {run: len(run.needs) for run in runs}
        for run in runs:
            for need in run.needs:
                if need.key not in self.users:
                    self.needs.append((need, run))
                self.users.setdefault(need.key, []).append(run)
        self._uses_left = Counter({key: len(users) for key, users in self.users.items()})

    def provide(self, need: Need, answer: FittedModel | Tuning | Failure) -> None:
        self._made[need.key] = answer
        for run in self.users[need.key]:
            self._lacking[run] -= 1
            if not self._lacking[run]:
                self.ready.append(run)

    def take_run(self) -> tuple[Run, Prepared | Failure]:
        run = self.ready.popleft()
        made = {need.baseline: self._made[need.key] for need in run.needs}
        for need in run.needs:
            self._uses_left[need.key] -= 1
            if not self._uses_left[need.key]:
                del self._made[need.key]
        for name, answer in made.items():
            if isinstance(answer, Failure):
                return run, Failure(f"{f'Tuning {name}' if name else 'Identification'} failed: {answer.message}")
        return run, Prepared(made.get(None), {name: tuning for name, tuning in made.items() if name})
