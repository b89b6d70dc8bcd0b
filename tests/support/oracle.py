"""Holds the decoder against the truth of an emulation, with arithmetic of its own."""

from collections import defaultdict
from itertools import product

from ltcds_host.archive.entries import MoteStatus, parse_entry
from ltcds_host.decode.index import Index
from ltcds_host.decode.season import Season
from ltcds_host.emulator.field import START_UTC_MS


def multiply(a, b):
    """In GF(256) with 0x11D, by shifting and adding."""
    result = 0
    for bit in range(8):
        result ^= a if b >> bit & 1 else 0
        a = a << 1 ^ (0x11D if a & 0x80 else 0)
    return result


TIMES = [bytes(multiply(a, b) for b in range(256)) for a in range(256)]
INVERSE = {a: TIMES[a].index(1) for a in range(1, 256)}


def mix(terms, size):
    """The sum of (coefficient, block) pairs."""
    total = 0
    for factor, block in terms:
        total ^= int.from_bytes(block.translate(TIMES[factor]))
    return total.to_bytes(size)


def determined(equations):
    """The unknowns that rows, given as {unknown: coefficient}, pin down."""
    unknowns = sorted({unknown for row in equations for unknown in row})
    basis = {}
    for equation in equations:
        row = bytes(equation.get(unknown, 0) for unknown in unknowns)
        for column, known in basis.items():
            row = mix([(1, row), (row[column], known)], len(row))
        column = next((at for at, value in enumerate(row) if value), None)
        if column is not None:
            row = row.translate(TIMES[INVERSE[row[column]]])
            basis = {at: mix([(1, b), (b[column], row)], len(row)) for at, b in basis.items()}
            basis[column] = row
    return {unknowns[at] for at, row in basis.items() if len(row) - row.count(0) == 1}


def index_of(field):
    """What a visit to every survivor would collect now."""
    index = Index()
    index.network = field.network
    for mote in field.survivors:
        if mote.agent:
            index.add(MoteStatus(mote.id, field.utc_ms, 0, mote.status()), b"")
        for body in mote.flash.bodies():
            index.add(parse_entry(body), body)
    return index


def audit(field):
    """Decode what the survivors hold, and count what is right and what must never happen."""
    truth = defaultdict(lambda: defaultdict(dict))  # by epoch, source and block
    for mote in field.motes.values():
        for sealed in mote.source.sealed if mote.source else []:
            truth[sealed.epoch][mote.id][sealed.data] = sealed
    counts = dict.fromkeys(("readings", "uncertain", "wrong", "misdated", "overlooked"), 0)
    for step in Season(index_of(field)):
        made = truth[step.decoded.epoch]
        found = [(s, block) for s, blocks in step.decoded.blocks.items() for block in blocks]
        counts["overlooked"] += len(determined(_sound_equations(field, step, made)) - set(found))
        expected = [
            (source, values, true_ms)
            for source, block in found
            if (sealed := made[source].get(block))
            for true_ms, values in sealed.samples
        ]
        if [(r.source, r.values) for r in step.readings] != [item[:2] for item in expected]:
            counts["wrong"] += 1
            continue
        for reading, (_, _, true_ms) in zip(step.readings, expected, strict=True):
            counts["readings"] += 1
            if reading.error_ms is None:
                counts["uncertain"] += 1
            else:
                error_ms = abs(reading.utc_ms - START_UTC_MS - true_ms)
                counts["misdated"] += error_ms > reading.error_ms + field.network.epoch_ms
    return counts


def _sound_equations(field, step, made):
    """The symbols that are true sums of blocks. Twins make two blocks for one id."""
    equations = []
    for record in step.records:
        for symbol in record.symbols(field.network):
            pairs = zip(symbol.sources.tolist(), symbol.coefficients.tolist(), strict=True)
            factors = {source: factor for source, factor in pairs if factor}
            for blocks in product(*(made[source] for source in factors)):
                terms = zip(factors.values(), blocks, strict=True)
                if mix(terms, len(symbol.payload)) == symbol.payload:
                    unknowns = zip(factors, blocks, strict=True)
                    equations.append(dict(zip(unknowns, factors.values(), strict=True)))
                    break
    return equations
