"""Makes a board a mote, or upgrades one. A power cut at any step leaves a board that boots."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from ltcds_host.common.errors import InputError, LtcdsError
from ltcds_host.deploy import bundle
from ltcds_host.deploy.image import DRAFT_NAME as DRAFT_NAME
from ltcds_host.deploy.image import IMAGE_NAME, mote_image
from ltcds_host.deploy.probe import Facts, data_folder, probe
from ltcds_host.deploy.registry import Mote, Registry
from ltcds_host.deploy.repl import Repl, Show
from ltcds_host.deploy.sensor import compile_sensor
from ltcds_host.settings.checks import MIN_FLASH_KB
from ltcds_host.settings.model import Settings
from ltcds_host.settings.retention import least_flash_days

USERS_MAIN = "main.py.before-ltcds"
BUILT_IN_FIELDS = ("temperature", "adc")
SPARE_BLOCKS = 4  # the data folder's own two, and two for littlefs to copy into as it appends
BOOT_SECONDS = 10
RUNNING = b"is running"

REMOVE_FOLDER = """\
import os
for name in os.listdir({0!r}):
    os.remove({0!r} + "/" + name)
os.rmdir({0!r})
"""

IS_FROZEN = """\
import sys
path = sys.path[:]
sys.path[:] = [".frozen"]
sys.modules.pop("ltcds_boards", None)
try:
    print(bool(__import__("ltcds_boards")))
except ImportError:
    print(False)
sys.path[:] = path
"""

compiled = cache(bundle.compile_bundle)


@dataclass(frozen=True)
class Order:
    """What to put on each board."""

    settings: Settings
    sensor: Path | None = None
    source: bool | None = None  # None: as before, and a source if the board is new
    mote: int | None = None
    erase: bool = False
    frozen: bool = False  # the code is in the board's firmware


@dataclass(frozen=True)
class Outcome:
    mote: Mote
    kept_data: bool
    seen_running: bool
    flash_days: float


def deploy(repl: Repl, order: Order, registry: Registry, show: Show) -> Outcome:
    settings = order.settings
    network = settings.network.id
    facts = probe(repl)
    if not order.erase and any(other != network for other, _ in facts.data):
        raise LtcdsError(
            f"{repl.port} holds the data of another network, or of this one before its name, key,"
            " fields, block_bytes or epoch_seconds changed. Harvest it, then add --erase."
        )
    try:
        mote = registry.assign(facts, network, order.mote, order.erase)
    except LtcdsError as error:
        raise LtcdsError(f"{repl.port}: {error}") from None
    if order.source is not None:
        mote.source = order.source

    _check_settings(repl.port, order, facts, mote.source)
    code = _code(repl, order, facts, mote)
    room = room_kb(facts, len(mote_image(code, settings.mote_config(mote.id, mote.source))))
    flash_kb = settings.flash_kb or max(MIN_FLASH_KB, min(room, facts.target.flash_kb))
    if flash_kb > room:
        raise InputError(
            f"{repl.port}: flash_kb is {flash_kb}, but there is room for {room}."
            " Lower it, or remove other files from the board."
        )
    settings = replace(settings, flash_kb=flash_kb)
    image = mote_image(code, settings.mote_config(mote.id, mote.source))

    registry.save()  # first, so that no other board can be given this id
    folder = data_folder(network, mote.id)
    _keep_users_main(repl, facts)
    _replace(repl, IMAGE_NAME, image, show)
    _replace(repl, "main.py", bundle.loader(), show)
    if folder not in facts.sizes:
        repl.run(f"import os\nos.mkdir({folder!r})")
    if network not in mote.networks:
        mote.networks.append(network)
        registry.save()
    for owner in facts.data if order.erase else ():
        repl.run(REMOVE_FOLDER.format(data_folder(*owner)), seconds=120)
    return Outcome(mote, folder in facts.sizes, _start(repl), least_flash_days(settings))


def _check_settings(port: str, order: Order, facts: Facts, source: bool) -> None:
    settings, target = order.settings, facts.target
    if settings.channel > target.max_channel:
        raise InputError(
            f"{port}: channel is {settings.channel}; {target.name} has 1 to {target.max_channel}."
        )
    if not source or order.sensor or target.name == "unix":
        return
    for field in settings.fields:
        if field not in BUILT_IN_FIELDS:
            raise InputError(
                f"{port}: nothing senses the field {field!r}. Write a sensor.py beside the settings"
                " file, or add --no-source."
            )
        if field == "adc" and settings.adc_pin is None:
            raise InputError(f"{port}: the field 'adc' needs the setting adc_pin.")


def _code(repl: Repl, order: Order, facts: Facts, mote: Mote) -> dict[str, bytes]:
    code = {} if order.frozen else compiled(facts.target)
    if order.frozen and not repl.run(IS_FROZEN):
        raise LtcdsError(f"{repl.port}: its firmware has no ltcds frozen in; leave out --frozen.")
    if mote.source and order.sensor:
        return code | compile_sensor(order.sensor, facts.target).members
    return code


def room_kb(facts: Facts, image_bytes: int) -> int:
    """The most that flash_kb can be on this board."""

    def blocks(size: int) -> int:
        return -(-size // (facts.block_bytes - 8))  # littlefs chains a file's blocks by pointers

    ours = [
        size
        for name, sizes in facts.sizes.items()
        for size in sizes
        if name in (IMAGE_NAME, DRAFT_NAME, "main.py") or name.startswith("ltcds-")
    ]
    room = facts.free_blocks + sum(blocks(size) for size in ours if size > 128)  # else inline
    room += 4 * len(facts.data)  # statvfs counts a folder's two blocks twice
    # The next upgrade needs room for its image beside this one.
    room -= 2 * blocks(image_bytes) + blocks(len(bundle.loader())) + SPARE_BLOCKS
    return max(room, 0) * facts.block_bytes // 1024


def _keep_users_main(repl: Repl, facts: Facts) -> None:
    first_time = not {IMAGE_NAME, USERS_MAIN} & facts.sizes.keys()
    if first_time and "main.py" in facts.sizes and not repl.holds("main.py", bundle.loader()):
        repl.run(f"import os\nos.rename('main.py', {USERS_MAIN!r})")


def _replace(repl: Repl, name: str, data: bytes, show: Show) -> None:
    if not repl.holds(name, data):
        repl.copy(DRAFT_NAME, data, show)
        repl.run(f"import os\nos.rename({DRAFT_NAME!r}, {name!r})")


def _start(repl: Repl) -> bool:
    output = repl.restart(RUNNING, BOOT_SECONDS)
    if RUNNING not in output and b"Traceback" in output:
        lines = output.partition(b"Traceback")[2].decode(errors="replace").splitlines()[1:]
        cause = next((line for line in lines if line and not line.startswith(" ")), "an error")
        raise LtcdsError(f"{repl.port}: the mote did not start: {cause}. Try ltcds selftest.")
    return RUNNING in output
