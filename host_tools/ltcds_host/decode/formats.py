"""Writes readings as CSV, JSON Lines or SenML, one at a time. Values keep their digits."""

import csv
import json
import re
from collections.abc import Callable, Iterable
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import TextIO

from ltcds_host.archive.network import Network
from ltcds_host.common.text import printable
from ltcds_host.decode.season import Reading

UNCERTAIN = "?"  # ISO 8601-2's mark; a parser that does not know it refuses the time
_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_FORMULA_STARTS = tuple("=+-@")
_WHOLE_SECONDS_FROM_MS = 240_000  # in a shorter epoch, samples can be under 4 s apart

Writer = Callable[[Network, Iterable[Reading], TextIO], None]


def utc(utc_ms: int) -> datetime:
    return _UNIX_EPOCH + timedelta(milliseconds=utc_ms)


def time_text(network: Network, reading: Reading) -> str:
    precision = "seconds" if network.epoch_ms >= _WHOLE_SECONDS_FROM_MS else "milliseconds"
    text = utc(reading.utc_ms).isoformat(timespec=precision).removesuffix("+00:00") + "Z"
    return text + UNCERTAIN if reading.error_ms is None else text


def write_csv(network: Network, readings: Iterable[Reading], file: TextIO) -> None:
    names = [
        f"'{name}" if name.lstrip().startswith(_FORMULA_STARTS) else name for name in network.fields
    ]
    # A spreadsheet that splits at semicolons must not find a formula after one either.
    names = [re.sub(r";(?=\s*[=+\-@])", ";'", name) for name in names]
    names = list(map(printable, names))
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(["time", "epoch", "source", *names])
    writer.writerows(
        (time_text(network, reading), reading.epoch, reading.source, *reading.values)
        for reading in readings
    )


def write_json_lines(network: Network, readings: Iterable[Reading], file: TextIO) -> None:
    keys = [json.dumps(name) for name in network.fields]
    for reading in readings:
        head = {
            "time": time_text(network, reading).removesuffix(UNCERTAIN),
            "time_uncertain": reading.error_ms is None,
            "time_error_s": None if reading.error_ms is None else reading.error_ms / 1000,
            "epoch": reading.epoch,
            "source": reading.source,
        }
        values = (f"{key}: {_number(v)}" for key, v in zip(keys, reading.values, strict=True))
        file.write(f"{json.dumps(head)[:-1]}, {', '.join(values)}}}\n")


def write_senml(network: Network, readings: Iterable[Reading], file: TextIO) -> None:
    """One pack (RFC 8428). An uncertain time adds a label that no reader may ignore (4.4)."""
    names = [re.sub(r"[^A-Za-z0-9._-]", _escape, name) for name in network.fields]
    separator = "\n"
    file.write("[")
    for reading in readings:
        mark = ', "uncertain_": true' if reading.error_ms is None else ""
        for name, value in zip(names, reading.values, strict=True):
            if value is not None:
                file.write(
                    f'{separator}{{"n": "ltcds:{network.id:08x}:{reading.source}:{name}",'
                    f' "t": {reading.utc_ms / 1000}, "v": {_number(value)}{mark}}}'
                )
                separator = ",\n"
    file.write("\n]\n")


def _number(value: str | None) -> str:
    """JSON has no `+5`, `.5` or `007`."""
    if value is None:
        return "null"
    mantissa, mark, exponent = value.lower().partition("e")
    return f"{Decimal(mantissa):f}{mark}{exponent}"


def _escape(match: re.Match[str]) -> str:
    return "".join(f"_{byte:02x}" for byte in match[0].encode())


WRITERS: dict[str, Writer] = {"csv": write_csv, "jsonl": write_json_lines, "senml": write_senml}
