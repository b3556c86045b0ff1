"""Progress on a terminal."""

import logging
import sys
from typing import Any

from geneo.progress import Progress

log = logging.getLogger(__name__)
_WITH_TOTAL = "{desc} {n_fmt}/{total_fmt} |{bar}| {elapsed}<{remaining}{postfix}"
_WITHOUT_TOTAL = "{desc} {n_fmt} {elapsed}{postfix}"


class ProgressBars:
    """One bar at a time, for the current stage. Away from a terminal, a search's steps go to the verbose log."""

    def __init__(self) -> None:
        self._bar: Any = None
        self._stage = ""

    def __call__(self, progress: Progress) -> None:
        fitness = "" if progress.fitness is None else f"best fitness {progress.fitness:.1f}"
        if not sys.stderr.isatty():
            if fitness:
                log.debug("%s %d of %d: %s", progress.stage, progress.done, progress.total, fitness)
            return
        if self._bar is None or progress.stage != self._stage or progress.done < self._bar.n:
            self._start(progress)
        is_first_fitness = bool(fitness) and not self._bar.postfix
        self._bar.set_postfix_str(fitness, refresh=is_first_fitness)
        self._bar.update(progress.done - self._bar.n)

    def _start(self, progress: Progress) -> None:
        from tqdm import tqdm  # slow to import, and never needed under cron

        self.close()
        self._stage = progress.stage
        bar_format = _WITH_TOTAL if progress.total else _WITHOUT_TOTAL
        self._bar = tqdm(desc=progress.stage, total=progress.total, leave=False, bar_format=bar_format)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
        self._bar = None
