"""Runs the MicroPython that PyPI packs as a CPython extension, with a board's Ctrl-C.

On SIGINT the unix port raises wherever it is, and inside a garbage collection that locks the heap
for good. A board's UART only schedules the exception, for the interpreter to raise between two
instructions. Here SIGUSR1 calls that same function.
"""

import ctypes
import importlib
import importlib.util
import signal
import sys


def _scheduler() -> ctypes.c_void_p | None:
    spec = importlib.util.find_spec("micropython_run")
    try:
        library = ctypes.CDLL(spec.origin) if spec else None
    except OSError:
        return None
    function = getattr(library, "mp_sched_keyboard_interrupt", None)
    return ctypes.cast(function, ctypes.c_void_p) if function else None


def interrupt_signal() -> signal.Signals:
    """What stands for Ctrl-C. Only SIGINT is left for a build that hides the function."""
    return signal.SIGUSR1 if _scheduler() else signal.SIGINT


def main() -> None:
    if scheduler := _scheduler():
        # Through C, as CPython runs no handler of its own until MicroPython returns.
        ctypes.CDLL(None).signal(signal.SIGUSR1, scheduler)
        signal.siginterrupt(signal.SIGUSR1, True)  # a blocked read ends too
    micropython = importlib.import_module("micropython_unix")
    sys.exit(micropython.run_main(["micropython", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
