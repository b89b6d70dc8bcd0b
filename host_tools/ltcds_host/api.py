"""The Python API: emulate, harvest, decode. Its names are kept from release to release.

docs/api.md has examples.
"""

from ltcds_host.common.errors import InputError, LtcdsError
from ltcds_host.decode.decoding import Decoding, decode
from ltcds_host.decode.losses import Loss, SourceHealth
from ltcds_host.decode.visits import Visit, correct_visit, discard_visit, visits
from ltcds_host.emulator.emulation import Emulation
from ltcds_host.emulator.faults import Fault
from ltcds_host.emulator.run import emulate
from ltcds_host.harvest.outcome import Harvest
from ltcds_host.harvest.run import harvest, status
from ltcds_host.settings.model import Settings

__all__ = [
    "Decoding",
    "Emulation",
    "Fault",
    "Harvest",
    "InputError",
    "Loss",
    "LtcdsError",
    "Settings",
    "SourceHealth",
    "Visit",
    "correct_visit",
    "decode",
    "discard_visit",
    "emulate",
    "harvest",
    "status",
    "visits",
]
