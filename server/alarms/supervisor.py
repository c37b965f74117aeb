"""Runs the server's background work, and lets none of it fail or hang unseen."""

import asyncio
import logging
import threading
import time
from collections.abc import Awaitable, Callable
from typing import Any

from detector.errors import DetectorError
from server.alarms.conditions import Conditions
from server.alarms.ledger import Ledger

_log = logging.getLogger(__name__)
_RETRY_S = 1.0
# Counted in ticks and not by the clock, so that a machine that has slept blames no task.
_TICK_S = 1.0
_RECOVERED_TICKS = 10
_HUNG_TICKS = 30


class Supervisor:
    """Work that raises is run again, and ``server_failed`` names it until it has recovered."""

    def __init__(self, ledger: Ledger) -> None:
        inherited = [alarm for alarm in ledger.inherited if alarm.kind == "server_failed"]
        self._conditions = Conditions(ledger, None, inherited)
        self._lock = threading.Lock()
        self._stopping = threading.Event()
        self._tick = 0
        # By the work's name: what is wrong, and the tick at which that was last so.
        self._faults: dict[str, tuple[str, float]] = {}
        self._began: dict[str, int] = {}
        self._usual_hook = threading.excepthook
        threading.excepthook = self._on_dead_thread

    def stop(self) -> None:
        self._stopping.set()
        threading.excepthook = self._usual_hook

    def repeat(self, name: str, work: Callable[[], Any], every_s: float) -> None:
        """Start a thread for ``work``, which returns true to be run again without a pause."""

        def run() -> None:
            while not self._stopping.is_set():
                began, self._began[name] = time.monotonic(), self._tick
                try:
                    pause_s = 0 if work() else max(every_s - (time.monotonic() - began), 0.002)
                except Exception as error:
                    self.report(name, error)
                    pause_s = _RETRY_S
                self._began.pop(name)
                time.sleep(pause_s)

        threading.Thread(target=run, name=name, daemon=True).start()

    async def keep(self, name: str, work: Callable[[], Awaitable[None]]) -> None:
        """Run ``work``, which should never end, until cancelled."""
        while True:
            try:
                await work()
                raise RuntimeError("it ended")
            except Exception as error:
                self.report(name, error)
            await asyncio.sleep(_RETRY_S)

    async def watch(self) -> None:
        """Notice the threads that hang, and the work that has recovered."""
        while True:
            await asyncio.sleep(_TICK_S)
            with self._lock:
                self._tick += 1
                for name, began in self._began.copy().items():
                    if self._tick - began > _HUNG_TICKS:
                        self._faults[name] = "hangs.", self._tick
                recent = self._tick - _RECOVERED_TICKS
                self._faults = {n: fault for n, fault in self._faults.items() if fault[1] > recent}
                self._show()

    def report(self, name: str, error: BaseException, for_good: bool = False) -> None:
        """Safe from any thread."""
        foreseen = isinstance(error, DetectorError)
        what = f"failed: {error}" if foreseen else f"failed ({type(error).__name__})."
        with self._lock:
            if self._stopping.is_set():
                return
            if name not in self._faults:
                _log.error("The task %r %s", name, what, exc_info=None if foreseen else error)
            self._faults[name] = what, float("inf") if for_good else self._tick
            self._show()

    def _on_dead_thread(self, death: threading.ExceptHookArgs) -> None:
        if death.thread and death.exc_value:
            self.report(death.thread.name, death.exc_value, for_good=True)

    def _show(self) -> None:
        if self._faults:
            faults = " ".join(f"Task {name!r} {what}" for name, (what, _) in self._faults.items())
            advice = "If this lasts, and storage has not failed too, restart the server."
            self._conditions.hold("server_failed", f"{faults} Alarms may be missed. {advice}")
        else:
            self._conditions.clear("server_failed")
