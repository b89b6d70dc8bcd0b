"""How long a mote's flash holds its log, and how long the flash itself lasts.

The writes of the reference field's busiest mote, over two emulated days, are played in a loop
through the real store onto real littlefs, under real MicroPython. Erases are counted for 30 days
from when the log is full. A chip's life is that of its most erased block.
"""

import json
import tempfile
from pathlib import Path
from typing import NamedTuple

from ltcds_host.deploy import bundle
from ltcds_host.deploy.image import mote_image
from ltcds_host.deploy.targets import TARGETS
from ltcds_host.emulator.reference import EPOCHS_A_DAY, reference_settings
from ltcds_protocol.records import ENVELOPE_BYTES
from tests.benchmarks.harness import reference_field
from tests.boards.interpreter import micropython

RECORDED_DAYS = 2  # after the first
COUNTED_DAYS = 30


class Flash(NamedTuple):
    name: str
    target: str
    blocks: int  # of 4 KB
    flash_kb: int
    rated_erases: int
    holds_code: bool


FLASHES = [
    Flash("ESP32, 4 MB module", "esp32c3", 512, 1536, 100_000, True),
    Flash("XIAO's flash chip", "nrf52840", 512, 1536, 100_000, False),
    Flash("XIAO without it", "nrf52840", 64, 84, 10_000, True),
]


def record_writes():
    """By epoch, the name and the size of each write of the mote that logs the most."""
    field = reference_field(days=1 + RECORDED_DAYS)
    epoch_ms = field.network.epoch_ms
    field.events.run_until(EPOCHS_A_DAY * epoch_ms)
    logs = []
    for mote in field.motes.values():
        epochs = [[] for _ in range(RECORDED_DAYS * EPOCHS_A_DAY)]
        logs.append(epochs)

        def write(name, data, append, epochs=epochs, write=mote.flash.write):
            epoch = min(int(field.events.now // epoch_ms) - EPOCHS_A_DAY, len(epochs) - 1)
            epochs[epoch].append((name, len(data) - ENVELOPE_BYTES))
            write(name, data, append)

        mote.flash.write = write
    field.events.run_until((1 + RECORDED_DAYS) * EPOCHS_A_DAY * epoch_ms)
    return max(logs, key=logged_bytes)


def logged_bytes(epochs):
    writes = (write for epoch in epochs for write in epoch)
    return sum(size + ENVELOPE_BYTES for name, size in writes if name.endswith(".log"))


def play(flash, epochs):
    config = reference_settings().mote_config(1, True)
    image = mote_image(bundle.compile_bundle(TARGETS[flash.target]), config)
    code_bytes = {"ltcds.img": len(image), "main.py": len(bundle.loader())}
    plan = {
        "blocks": flash.blocks,
        "chip": not flash.holds_code,
        "code_bytes": code_bytes if flash.holds_code else {},
        "flash_bytes": 1024 * flash.flash_kb,
        "epochs": epochs,
        "counted_epochs": COUNTED_DAYS * EPOCHS_A_DAY,
    }
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "plan.json").write_text(json.dumps(plan))
        code = "from tests.boards.scenarios.wear import measure\nmeasure('plan.json')"
        return json.loads(micropython(code, folder, heap=f"{600 + 5 * flash.blocks}k"))


def main():
    epochs = record_writes()
    writes = sum(map(len, epochs)) / RECORDED_DAYS
    print(f"A day: {logged_bytes(epochs) / RECORDED_DAYS:.0f} bytes of log, {writes:.0f} writes.\n")
    print(
        "| flash | flash_kb | days held | erases a day | of the worst block | rated for | years |"
    )
    print("| --- | --- | --- | --- | --- | --- | --- |")
    for flash in FLASHES:
        held, erases = play(flash, epochs)
        worst = max(erases) / COUNTED_DAYS
        print(
            f"| {flash.name} | {flash.flash_kb} | {held / EPOCHS_A_DAY:.0f}"
            f" | {sum(erases) / COUNTED_DAYS:.0f} | {worst:.1f}"
            f" | {flash.rated_erases:,} | {flash.rated_erases / worst / 365.25:.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
