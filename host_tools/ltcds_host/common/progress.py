"""How long work reports on itself."""

from collections.abc import Callable

Progress = Callable[[float, float, str], None]  # done, total, a note


def no_progress(done: float, total: float, note: str) -> None:
    """The default wherever progress can be shown."""
