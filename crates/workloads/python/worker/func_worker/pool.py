"""The threads that run plain functions. Lighter than an executor, since nothing waits on a result."""

from __future__ import annotations

import os
import queue
import threading
from collections.abc import Callable


class Pool:
    def __init__(self) -> None:
        setting = os.environ.get("PYTHON_THREADPOOL_THREAD_COUNT", "")
        self._unstarted = max(1, int(setting)) if setting.isdecimal() else min(32, (os.cpu_count() or 1) + 4)
        self._jobs: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()

    def submit(self, job: Callable[[], None]) -> None:
        self._jobs.put(job)
        if self._unstarted > 0:
            self._unstarted -= 1
            threading.Thread(target=self._work, daemon=True).start()

    def _work(self) -> None:
        while True:
            self._jobs.get()()
