"""The log, checkpoints and samples, on flash in memory. tests/boards does the same on littlefs."""

import errno
from itertools import cycle

import cbor2
import pytest

from ltcds_host.archive.entries import OwnBlock
from ltcds_host.decode.season import Season
from ltcds_host.emulator.faults import Fault
from ltcds_host.emulator.recovery import Stored
from ltcds_protocol.frames import BLOCKS
from tests.support.networks import (
    BROADCAST,
    build,
    clique,
    decoded,
    emulate,
    readings,
    run_to,
    sensed,
)
from tests.support.oracle import index_of


def own_epochs(field, mote):
    return [record.epoch for record in field.records(mote) if isinstance(record, OwnBlock)]


def reboot(mote):
    mote.cut_power()
    mote.boot()


def sensing(values, epochs=1, **options):
    """The values that come back from one mote whose sensor gives these, and its status."""
    field = build(clique(1), 1, epochs=epochs, **BROADCAST, **options)
    mote = field.motes[0]
    given = cycle(values)

    def read():
        value = next(given)
        if isinstance(value, Exception):
            raise value
        return value

    mote.source.read = read
    mote.flash._on_append = None
    field.run()
    return [reading.values for reading in readings(Season(index_of(field)))], mote.status()


def test_values_keep_their_digits():
    rows = [("30.20", "-0.0"), ("+5", "007"), ("1E-3", None), (".5", "5.")]
    assert sensing(rows, fields=("a", "b"))[0] == rows


def test_numbers_become_text_of_six_figures():
    values = [(12345678,), (21.123456789,), (-1.5e-7,), (True,)]
    assert sensing(values)[0] == [("12345678",), ("21.1235",), ("-1.5e-07",), ("1",)]


@pytest.mark.parametrize(
    "nonsense",
    [OSError(19), (float("nan"),), (float("inf"),), ("warm",), ("1,5",), ("",), (1, 2), 7, ([],)],
    ids=repr,
)
def test_a_bad_sample_costs_only_itself(nonsense):
    values, status = sensing([("1",), nonsense, ("3",), ("4",)])
    assert values == [("1",), ("3",), ("4",)]
    assert status["bad_samples"] == 1


def test_a_sample_that_does_not_fit_is_counted():
    values, status = sensing([("1" * 35,)])
    assert (len(values), status["block_full"]) == (2, 2)


def test_a_block_is_on_flash_before_it_is_sent():
    field = build(clique(2), 1, epochs=3, **BROADCAST)
    source = field.motes[field.sources[0]]
    checked = []

    def check(place, frame):
        items = cbor2.loads(frame)
        if items[2] == BLOCKS:
            checked.append(items[4] in own_epochs(field, source))

    field.medium.taps.append(check)
    field.run()
    assert len(checked) >= 3 and all(checked)


def test_a_block_that_cannot_be_written_is_not_sent():
    field = emulate(
        clique(2), 1, epochs=3, faults=[Fault("bad-flash", 1.9, 0.3, (0, 1))], **BROADCAST
    )
    assert own_epochs(field, field.motes[field.sources[0]]) == [1, 3]
    assert decoded(field) == sensed(field)
    assert Season(index_of(field)).index.span() == (1, 3)


def test_the_epoch_in_progress_survives_a_reboot():
    field = build(clique(6), 5, code="gf256", known_motes=6, known_sources=5, c1=10)
    run_to(field, 1.6)
    for mote in field.survivors:
        mote.cut_power()
    (store,) = field.motes.keys() - field.sources
    field.motes[store].boot()
    field.run()
    assert Stored(field, 1).rows[store].all()


def test_samples_survive_a_reboot():
    field = build(clique(1), 1, **BROADCAST)
    run_to(field, 0.7)
    reboot(field.motes[0])
    field.run()
    assert decoded(field).total() == 4


@pytest.mark.parametrize(
    "damaged", [("a",), ("b",), ("log",), ("a", "b"), ("a", "log"), ("b", "log")]
)
@pytest.mark.parametrize("when", [2.04, 2.5, 2.99])
def test_no_damage_makes_a_source_issue_an_epoch_twice(damaged, when):
    field = build(clique(1), 1, epochs=5, **BROADCAST)
    mote = field.motes[0]
    run_to(field, when)
    for name, file in mote.flash.files.items():
        if name.rpartition(".")[2] in damaged:
            file[-200 if name.endswith("log") else 0 :] = b"\xff" * 200
    reboot(mote)
    field.run()
    epochs = [sealed.epoch for sealed in mote.source.sealed]
    assert epochs == sorted(set(epochs)) and epochs[-1] == 5
    assert mote.status()["flash_errors"] > 0


def test_the_oldest_epochs_make_room_and_that_is_reported():
    field = emulate(clique(1), 1, epochs=150, flash_kb=24, **BROADCAST)
    mote = field.motes[0]
    assert sum(-(-len(file) // 4096) for file in mote.flash.files.values()) == 24 // 4
    epochs = own_epochs(field, mote)
    assert epochs == list(range(epochs[0], 151)) and len(epochs) > 60
    reboot(mote)
    status = mote.status()
    assert status["evictions"] >= 3
    assert status["oldest_epoch"] in (epochs[0], epochs[0] - 1)


def test_a_flash_that_fills_early_gives_up_old_epochs_but_other_failures_do_not():
    for failure, evicts in ((errno.ENOSPC, True), (errno.EIO, False)):
        field = build(clique(1), 1, epochs=70, flash_kb=128, **BROADCAST)
        run_to(field, 60.5)
        field.motes[0].flash.failure = failure
        run_to(field, 61.5)
        field.motes[0].flash.failure = 0
        field.run()
        epochs = own_epochs(field, field.motes[0])
        assert (epochs[0] > 1, epochs[-1]) == (evicts, 70)


@pytest.fixture
def long_log():
    """A field whose one mote has a file of 80 KB, and a list that grows with each read."""
    field = build(clique(1), 1, epochs=402, flash_kb=4096, **BROADCAST)
    run_to(field, 400.5)
    flash = field.motes[0].flash
    (log,) = flash.logs()
    assert len(log) > 70_000
    reads, read = [], flash.read
    flash.read = lambda *where: reads.append(where) or read(*where)
    return field, reads


def test_an_epoch_is_found_in_a_large_file_with_few_reads(long_log):
    field, reads = long_log
    mote = field.motes[0]
    store = mote.agent.store
    (segment,) = store.segments()
    offsets = {epoch: offset for offset, epoch, _ in reversed(list(store.scan(segment, 0)))}
    for epoch in range(1, 402):
        reads.clear()
        assert store.find(segment, epoch) == offsets.get(epoch, -1)
        assert len(reads) < 40
    assert mote.status()["flash_errors"] == 0


def test_a_boot_reads_only_the_end_of_a_large_file(long_log):
    field, reads = long_log
    reboot(field.motes[0])
    assert len(reads) < 80
    assert field.motes[0].status()["flash_errors"] == 0
    field.run()
    assert own_epochs(field, field.motes[0]) == list(range(1, 403))


def test_damage_to_the_whole_end_of_a_large_file_is_noticed_at_boot(long_log):
    mote = long_log[0].motes[0]
    mote.flash.logs()[0][-8000:] = bytes(8000)
    reboot(mote)
    assert mote.status()["flash_errors"] > 0
