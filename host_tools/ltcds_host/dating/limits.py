"""How wrong each kind of clock can be while it still works. `time_error_s` rests on these."""

from ltcds_host.archive.network import Network
from ltcds_protocol.schedule import listens

PPM = 1e-6
HOUR_MS = 3_600_000
DAY_MS = 24 * HOUR_MS

LAPTOP_MS = 500  # a laptop that has been on the internet lately
HOP_MS = 250  # for a status to come one hop, where the archive does not say how long it took
IN_STEP_MS = 500  # between a mote and its era's leader
# Limits that leave less room than the best witness only just agree, and one may be a little out.
SUREST_MS = LAPTOP_MS + IN_STEP_MS
REBOOT_MS = 2_000  # the error of a reboot's tie, if the mote was in step
SILENT_LISTENS = 5  # after so many a mote leaves its era for one of its own

CHIP_SET_MS = 1_000  # `deploy` sets a chip from the laptop and reads it back
CHIP_PPM = 3.5  # a DS3231 from -40 to 85 °C; 2 from 0 to 40 °C
NOTE_MS = 125  # a note's unit
COARSE_NOTE_MS = 1_000
NOTE_STEP_MS = 500  # a mote makes a new note when the last is this far out

# What temperature adds to `drift_ppm`, as a share of it. At the defaults that is 30 °C for an RC
# oscillator at an assumed 100 ppm a degree, and 42 °C for a tuning fork at 0.034 ppm a square one.
WANDER = 0.6
SETTLE_MS = 6 * HOUR_MS  # for a new leader to reach the mean of the clocks that it hears
FIRST_FORMAT_CLOCKS = 3  # there a mote may follow a neighbour at twice the drift, on top of its own

CLOSE_MS = 60_000  # witnesses that differ by less widen the error; by more, they mark the time


def most_drift(drift_ppm: int) -> float:
    """Of one clock, as a fraction."""
    return min(drift_ppm * (1 + WANDER) * PPM, 0.9)  # an archive may say anything


def nap_ms(network: Network) -> int:
    """Between the moments at which motes compare clocks."""
    return network.epoch_ms // listens(network.epoch_ms)


def unheard_ms(network: Network) -> int:
    """The longest that a mote keeps an era without a sign of it."""
    return (SILENT_LISTENS + 1) * nap_ms(network)
