import pytest

from ltcds_host.common.errors import InputError
from ltcds_host.deploy import bundle
from ltcds_host.deploy.image import pack
from ltcds_host.deploy.sensor import compile_sensor, mote_config
from ltcds_host.deploy.targets import TARGETS
from ltcds_host.settings.model import Settings
from tests.boards.interpreter import micropython

UNIX = TARGETS["unix"]


def compiled(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return compile_sensor(folder / "mine.py", UNIX)


def test_drivers_come_with_their_own_drivers_and_load_from_the_image(tmp_path):
    (tmp_path / "ready.py").write_text("VALUE = 1000")
    code = compiled(
        tmp_path / "laptop",
        {
            "mine.py": "\ufeffimport time, os\r\nfrom kit.probe import level\r\n"
            "def read():\r\n    import späť\r\n    return level() + späť.VALUE\r\n",
            "kit/__init__.py": "from . import units",
            "kit/units.py": "SCALE = __import__('scale').VALUE",
            "kit/probe.py": "from .units import SCALE\nimport bus\nlevel = lambda: SCALE * bus.RAW",
            "kit/unused.py": "not Python at all",
            "lib/bus.py": "import kit, ready\nRAW = 3 + ready.VALUE",
            "lib/ready.mpy": bundle.compile_file(tmp_path / "ready.py", "ready.py", UNIX),
            "scale.py": b"VALUE = 2",
            "späť.py": "VALUE = 40",
            "time.py": "raise SystemExit  # a script of the user's, and no driver",
        },
    )
    assert code.drivers == ["bus", "kit", "kit.probe", "kit.units", "ready", "scale", "späť"]
    (tmp_path / "main.py").write_bytes(bundle.loader())
    (tmp_path / "ltcds.img").write_bytes(pack(code.members))
    (tmp_path / "ready.py").unlink()
    script = "import main\nmain.mount('ltcds.img')\nimport sensor\nprint(sensor.read())"
    assert micropython(script, tmp_path) == "2046\n"


@pytest.mark.parametrize(
    ("files", "complaint"),
    [
        ({"mine.py": "def measure():\n    read = 1"}, r"mine.py has no function read\(\)"),
        ({"mine.py": "from a import read", "a.py": "\nx = ("}, "a.py: MicroPython cannot.* line "),
        ({"mine.py": "from a import *", "a.mpy": b"M\x05"}, "a.mpy is not an .mpy file of version"),
    ],
)
def test_a_file_that_cannot_work_is_named(files, complaint, tmp_path):
    with pytest.raises(InputError, match=complaint):
        compiled(tmp_path, files)


@pytest.mark.parametrize(
    ("text", "rtc", "calendar", "from_file"),
    [
        ("def read():\n    utc = 1", False, False, False),
        ("def read(): pass", True, True, False),
        ("def read(): pass\ndef utc(): pass", False, True, True),
        ("from gps import read, now as utc", True, True, True),
    ],
)
def test_a_calendar_is_the_files_utc_or_else_the_chip(text, rtc, calendar, from_file, tmp_path):
    config = mote_config(Settings(), 1, True, None, compiled(tmp_path, {"mine.py": text}), rtc)
    assert (config["calendar"], config["sensor_utc"]) == (calendar, from_file)
