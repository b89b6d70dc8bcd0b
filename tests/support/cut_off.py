"""Sources that are cut off for a while, come back, and die a day later."""

from ltcds_host.emulator.faults import Fault
from tests.support.field import reference_field
from tests.support.networks import decoded, sensed

CUT_AT = 6.3
DAY = 24


def cut_off_and_killed(group, epochs, seed=0, **changes):
    """The field, and the samples that those sources sealed and that the others cannot give back."""
    back = CUT_AT + epochs
    faults = [Fault("partition", CUT_AT, epochs, group), Fault("die", back + DAY, 0, group)]
    field = reference_field(seed, epochs=round(back) + DAY + 2, faults=faults, **changes)
    field.run()
    return field, sensed(field) - decoded(field)
