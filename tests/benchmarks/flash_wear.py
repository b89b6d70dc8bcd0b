"""Erases per day on real littlefs, and the life of the flash that follows.

The real agent runs under real MicroPython with the settings that `ltcds init` writes. Counting
starts once the log is full, and lasts ten days. A chip's life is that of its most erased block.
"""

import json
import tempfile
from pathlib import Path

from ltcds_host.deploy import bundle
from ltcds_host.deploy.image import mote_image
from ltcds_host.deploy.targets import TARGETS
from ltcds_host.settings.file import new_settings
from tests.boards.interpreter import micropython

SOURCES = 3  # each adds only two bytes to a record
DAYS = 10
BOARDS = {  # blocks of 4 KB, and the erase cycles that each is rated for
    "nrf52840": (64, 10_000),
    "esp32": (512, 100_000),
}
MEASURED = [  # board, source, flash_kb
    ("nrf52840", True, 128),
    ("nrf52840", True, 64),
    ("nrf52840", False, 128),
    ("esp32", True, 1536),
]


def erases(board, source, flash_kb):
    # Tags and naps cost time here, and neither touches the flash.
    settings = new_settings(key=None, sleep=False, flash_kb=flash_kb)
    roles = [source] + [True] * (SOURCES - source)
    motes = [settings.mote_config(mote, role) for mote, role in enumerate(roles, 1)]
    image = mote_image(bundle.compile_bundle(TARGETS[board]), motes[0])
    blocks = BOARDS[board][0]
    sizes = {"ltcds.img": len(image), "main.py": len(bundle.loader())}
    with tempfile.TemporaryDirectory() as folder:
        plan = {"motes": motes, "blocks": blocks, "code_bytes": sizes, "days": DAYS}
        Path(folder, "plan.json").write_text(json.dumps(plan))
        code = "from tests.boards.scenarios.wear import measure\nmeasure('plan.json')"
        return json.loads(micropython(code, folder, heap=f"{500 + 6 * blocks}k"))


def main():
    print("| board | role | flash_kb | erases a day | of the worst block | rated for | years |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    for board, source, flash_kb in MEASURED:
        counts = erases(board, source, flash_kb)
        worst = max(counts) / DAYS
        cycles = BOARDS[board][1]
        print(
            f"| {board} | {'source' if source else 'not a source'} | {flash_kb}"
            f" | {sum(counts) / DAYS:.0f} | {worst:.1f}"
            f" | {cycles:,} | {cycles / worst / 365.25:.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
