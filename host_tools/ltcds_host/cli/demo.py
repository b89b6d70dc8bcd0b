"""The whole story in a few seconds: sense, spread, lose half the motes, harvest, decode."""

from collections import Counter
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path

from ltcds_host import api
from ltcds_host.common.errors import LtcdsError
from ltcds_host.common.progress import Progress
from ltcds_host.emulator.port import serve
from ltcds_host.report.page import write_report
from ltcds_host.settings.file import new_settings

MOTES, SOURCES, EPOCHS = 60, 10, 12
SIDE = 2.5  # radio ranges; dense enough that half the motes still hear each other


def run_demo(
    out: Path,
    seed: int,
    tell: Callable[[str], None],
    progress: Callable[[str], AbstractContextManager[Progress]],
) -> None:
    settings = new_settings(name="demo", fields=("temperature", "humidity"), sleep=False)
    tell(f"1. Emulating {MOTES} motes, {SOURCES} with sensors, for {EPOCHS} epochs of 15 minutes.")
    with progress("emulate") as show:
        network = api.emulate(
            nodes=MOTES,
            side=SIDE,
            sources=SOURCES,
            epochs=EPOCHS,
            config=settings,
            kill=0.5,
            seed=seed,
            out=out,
            progress=show,
        )
    survivors = network.summary["survivors"]
    lost_sources = set(network.summary["sources"]) - set(survivors)
    tell(f"2. Destroyed {MOTES - len(survivors)} motes, {len(lost_sources)} of them sources.")

    archive = out / "harvest.cbor"
    archive.unlink(missing_ok=True)
    with serve(network.port()) as url, progress("harvest") as show:
        harvest = api.harvest(url, archive, progress=show)
    tell(
        f"3. Plugged into mote {harvest.motes[0]} ({url}); {len(harvest.motes)} motes were enough."
    )

    api.decode(archive).write(out / "readings.csv")
    sensed, decoded = _rows(out / "sensed.csv"), _rows(out / "readings.csv")
    tell(f"4. Decoded {(sensed & decoded).total()} of {sensed.total()} readings, digit for digit.")
    if decoded != sensed:
        raise LtcdsError("the readings decoded are not those sensed.")
    write_report([out / "motes.cbor"], out / "report.html")
    tell(f"Every reading came back. See {out / 'readings.csv'} and {out / 'report.html'}.")


def _rows(path: Path) -> Counter[str]:
    """Without their times: the emulator's calendar is not this laptop's."""
    return Counter(line.partition(",")[2] for line in path.read_text("utf-8").splitlines()[1:])
