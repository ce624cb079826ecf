"""The progress bar: one line of standard error."""

import sys
import time

from ._result import Result

WIDTH = 20


class Bar:
    def __init__(self, budget: float | None) -> None:
        self._budget, self._began, self._shown = budget, time.monotonic(), 0.0

    def show(self, state: Result, *, is_last: bool = False) -> None:
        now = time.monotonic()
        if now - self._shown < 0.1 and not is_last:
            return
        self._shown = now
        if self._budget:
            bar = "#" * min(WIDTH, int(WIDTH * state.nfev / self._budget))
        else:  # nobody knows how far there is to go
            bar = "#" * WIDTH if is_last else " " * (state.nfev % (WIDTH - 2)) + "###"
        line = f"[{bar:{WIDTH}}] {state.nfev} evaluations, {now - self._began:.0f} s, f = {state.fun:<16.9g}"
        print("\r" + line, end="\n" if is_last else "", file=sys.stderr, flush=True)
