"""What a harvest came to, in figures and in words."""

from dataclasses import dataclass, field

from ltcds_host.common.text import listed
from ltcds_host.harvest.harvester import Harvester
from ltcds_host.harvest.remote import Remote
from ltcds_host.harvest.store import Store


@dataclass
class Harvest:
    """What a harvest came to."""

    motes: list[int] = field(default_factory=list)
    """Those that answered, in the order visited."""
    records: int = 0
    """How many were added to the archive."""
    epochs: int = 0
    """How many the archive now has whole."""
    incomplete: list[int] = field(default_factory=list)
    """The epochs in which some block is known to be missing."""
    messages: list[str] = field(default_factory=list)


def conclude(harvester: Harvester, remote: Remote, store: Store) -> Harvest:
    ledger = harvester.ledger
    incomplete = ledger.lacking | ledger.foretold(store.index.span()[0])
    messages = store.index.damage + store.disputes
    if harvester.unreachable:
        messages.append(f"{listed('mote', harvester.unreachable)} stopped answering.")
    if harvester.first:
        messages.append(
            f"motes have run out of flash and dropped what came before epoch {harvester.first}."
        )
    messages += [
        f"two motes share the id {mote}. Deploy one again."
        for mote, serials in sorted(remote.serials.items())
        if len(serials) > 1
    ]
    if remote.link.noise:
        messages.append(f"dropped {remote.link.noise} lines of serial noise.")
    if incomplete:
        messages.append(
            f"{listed('epoch', incomplete)} still lack blocks after every mote within reach."
            " Plug into a mote elsewhere and harvest into the same archive."
        )
    whole = len(ledger.complete - incomplete)
    return Harvest(list(harvester.statuses), store.records, whole, sorted(incomplete), messages)
