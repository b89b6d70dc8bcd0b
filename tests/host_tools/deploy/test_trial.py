"""The trial sample and the setting of a calendar chip, on MicroPython's REPL."""

import time

import pytest

from ltcds_host.deploy import bundle, rtc, trial
from ltcds_host.deploy.findings import Level
from ltcds_host.deploy.image import mote_image
from ltcds_host.deploy.repl import connect
from ltcds_host.deploy.sensor import compile_sensor, mote_config
from ltcds_host.deploy.targets import TARGETS
from ltcds_host.settings.model import Settings
from tests.boards.bench import PATIENCE_SECONDS, board

UNIX = TARGETS["unix"]
SETTINGS = Settings(fields=("depth", "Flow"), battery_low_volts=3.3)
WIRED = """
from tests.boards.sensors import parts, wiring
wiring.rig.start(wiring.C3)
wiring.rig.real_time = True
chip = parts.DS3231(8, 9)
"""


def load(repl, folder, files):
    for name, text in files.items():
        (folder / name).write_text(text)
    sensor = compile_sensor(folder / "gauge.py", UNIX)
    config = mote_config(SETTINGS, 1, True, None, sensor, True)
    image = mote_image(bundle.compile_bundle(UNIX) | sensor.members, config)
    (folder / "flash/ltcds.img").write_bytes(image)
    trial.prepare(repl, UNIX, config, sensor.drivers)
    return config


def verdict(findings):
    findings = list(findings)
    return max(level for level, _ in findings), "\n".join(text for _, text in findings)


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bench")
    with board(folder) as port, connect(port, PATIENCE_SECONDS) as repl:
        yield repl, folder


def sample(bench, body, driver="", sample_seconds=900):
    load(*bench, {"gauge.py": f"import time, weir\ndef read():\n    {body}\n", "weir.py": driver})
    taken = trial.take_sample(bench[0], lambda *_: None)
    return verdict(trial.judge_sample(taken, list(SETTINGS.fields), sample_seconds))


@pytest.mark.parametrize(
    ("body", "level", "said"),
    [
        ("return {'depth': ' 1.50\\n', 'Flow': True}", Level.NOTE, "depth = 1.50, Flow = 1"),
        ("return {'depth': 2, 'Flow': None}", Level.NOTE, "depth = 2, Flow = (empty)"),
        ("yield 30; return {'depth': 1, 'Flow': 2}", Level.NOTE, "depth = 1, Flow = 2"),
        ("print('a\\x04', end=''); return {'depth': 1, 'Flow': 2}", Level.NOTE, "printed: a\x04"),
        ("return {'depth': 1, 'Flow': '3 l/s'}", Level.DOUBT, "'Flow' is '3 l/s', which is no"),
        ("return {'depth': 1, 'flow': 2}", Level.DOUBT, "no field. Did you mean 'Flow'?"),
        ("return {'depth': 1}", Level.DOUBT, "gives nothing for the field 'Flow'"),
        ("return None", Level.DOUBT, "returned None"),
        (
            "return {'level': 1, 7: 2}",
            Level.FAULT,
            "'7' matches no field.\nthe sensor's key 'level'",
        ),
        ("return 1, 2", Level.FAULT, "TypeError: read must return a dict or None."),
        ("import absent", Level.FAULT, "gauge.py line 3. Put the driver beside"),
    ],
)
def test_a_trial_sample_is_shown_and_judged(body, level, said, bench, monkeypatch):
    monkeypatch.setattr(trial, "SLOW_MS", 1000 * PATIENCE_SECONDS)
    found, text = sample(bench, body)
    assert found == level and said in text


def test_an_exception_is_shown_with_its_lines_and_a_new_driver_replaces_the_old(bench):
    sample(bench, "return weir.level()", "def level():\n    return {'depth': 1}")
    level, text = sample(bench, "return weir.level()", "def level():\n\n\n    raise OSError(19)")
    assert level == Level.FAULT
    assert text.endswith("ENODEV, at weir.py line 4, called from gauge.py line 3.")


@pytest.mark.parametrize("step", ["print('busy')", "gc.collect()", "time.sleep(100)"])
def test_a_hang_is_interrupted_and_shown_with_its_line(step, bench, monkeypatch):
    monkeypatch.setattr(trial, "HANG_SECONDS", 1)
    driver = f"import gc, time\ndef wait():\n    while True: {step}"
    level, text = sample(bench, "weir.wait()", driver)
    assert level == Level.FAULT and "hangs" in text and "weir.py line 3, called from" in text


def test_blocking_is_slow_and_a_wait_is_only_if_it_outlasts_the_interval(bench, monkeypatch):
    values = "return {'depth': 1, 'Flow': 2}"
    level, text = sample(bench, f"yield 200; {values}", sample_seconds=0.1)
    assert level == Level.DOUBT and "some will be missed" in text
    monkeypatch.setattr(trial, "SLOW_MS", 100)
    level, text = sample(bench, f"time.sleep_ms(200); {values}")
    assert level == Level.DOUBT and "is slow" in text


def test_a_battery_is_shown_and_a_flat_one_is_a_fault(bench):
    config = load(*bench, {"gauge.py": "def read(): pass"})
    assert not list(trial.judge_battery(bench[0], config))
    (bench[1] / "battery_mv").write_text("3912\n")
    assert verdict(trial.judge_battery(bench[0], config)) == (Level.NOTE, "battery: 3.91 V")
    (bench[1] / "battery_mv").write_text("3200\n")
    assert verdict(trial.judge_battery(bench[0], config))[0] == Level.FAULT


def test_a_files_utc_is_held_against_the_laptop(bench):
    load(*bench, {"gauge.py": "def read(): pass\ndef utc():\n    return 2021, 1, 1, 0, 0, 0"})
    trial.take_sample(bench[0], lambda *_: None)
    level, text = verdict(rtc.judge_sensors_utc(bench[0]))
    assert level == Level.DOUBT and "behind the laptop" in text


def test_a_chip_is_set_when_asked_or_stopped_and_otherwise_only_read(tmp_path, monkeypatch):
    shift = 1_800_000_000 - time.time()  # whatever this computer's date is
    monkeypatch.setattr(rtc, "laptop_seconds", lambda: time.time() + shift)
    with board(tmp_path, WIRED) as port, connect(port, PATIENCE_SECONDS) as repl:
        load(repl, tmp_path, {"gauge.py": "def read(): pass"})
        level, text = verdict(rtc.judge_chip(repl, [], False))
        assert level == Level.DOUBT and "coin cell" in text and "was set" in text
        before, ms, after = time.time(), repl.run("print(chip.unix_ms())"), time.time()
        assert before - 0.5 < ms / 1000 - shift < after + 0.5

        shift += 3600
        level, text = verdict(rtc.judge_chip(repl, [], False))
        assert level == Level.DOUBT and "behind the laptop" in text and "--rtc" in text
        shift -= 20 * 365 * 86_400
        assert "laptop's date is wrong" in verdict(rtc.judge_chip(repl, [], True))[1]
        shift += 20 * 365 * 86_400
        repl.run("wiring.rig.i2c.clear()")
        level, text = verdict(rtc.judge_chip(repl, [], True))
        assert level == Level.FAULT and "no DS3231 answers" in text
