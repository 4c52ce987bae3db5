"""Let idle threads help with the filter passes of a climb, or of the standard errors."""

from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

Job = Callable[[], object]


@dataclass(frozen=True)
class Helpers:
    """Up to `count` threads of a `pool`, which may be busy with other work."""

    pool: ThreadPoolExecutor | None = None
    count: int = 0

    def run(self, jobs: Iterable[Job]) -> None:
        """Do all the jobs, in any order, on this thread and on those of the pool that are free.

        It never waits for a thread that has not begun, so the pool's own threads may call it.
        """
        queue = deque(jobs)

        def take() -> Job | None:
            try:
                return queue.popleft()
            except IndexError:
                return None

        def work() -> None:
            # Each thread has its own error state. A wild θ may overflow, which its result shows.
            with np.errstate(all="ignore"):
                while job := take():
                    job()

        count = min(self.count, len(queue) - 1)
        futures = [self.pool.submit(work) for _ in range(count)] if self.pool else []
        try:
            work()
        finally:
            queue.clear()  # After an error or Ctrl-C, the others stop too.
            for future in futures:
                if not future.cancel():
                    future.result()


ALONE = Helpers()
