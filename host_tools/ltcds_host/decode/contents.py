"""What an archive holds, before any decoding."""

from collections.abc import Iterator
from typing import Any

from ltcds_host.archive.entries import OwnBlock
from ltcds_host.decode.formats import utc
from ltcds_host.decode.index import Index


def stored_objects(index: Index) -> Iterator[dict[str, Any]]:
    for epoch, records in index.epochs():
        for record in records:
            for symbol in record.symbols(index.network):
                pairs = zip(symbol.sources.tolist(), symbol.coefficients.tolist(), strict=True)
                yield {
                    "mote": record.mote,
                    "epoch": epoch,
                    "own": isinstance(record, OwnBlock),
                    "coefficients": {
                        str(source): value for source, value in sorted(pairs) if value
                    },
                    "payload": symbol.payload.hex(),
                    "seen": len(symbol.sources),
                }


def overview(index: Index) -> Iterator[str]:
    network = index.network
    holdings = index.holdings()
    yield f"network  {network.name} ({network.id:08x})"
    yield f"fields   {', '.join(network.fields)}"
    yield f"blocks   {network.block_bytes} bytes, one every {network.epoch_ms / 1000:g} s"
    yield "epochs   {} to {}".format(*index.span()) if holdings else "epochs   none"
    if index.statuses:
        last = utc(max(status.utc_ms for status in index.statuses))
        yield f"visited  {last:%Y-%m-%d %H:%M} UTC, most recently"
    yield ""
    yield " mote  first epoch  last epoch  symbol records  own blocks"
    for mote, (first, last_epoch, symbols, own) in holdings.items():
        yield f"{mote:5}  {first:11}  {last_epoch:10}  {symbols:14}  {own:10}"
