from pathlib import Path

import pytest
import typer

from ltcds_host import __version__
from ltcds_host.cli import app

SMALL = "emulate --nodes 5 --sources 2 --out run"


@pytest.mark.parametrize("command", typer.main.get_command(app).commands)
def test_every_command_has_an_example(ltcds, command):
    status, out, _ = ltcds(f"{command} --help")
    assert status == 0 and f"Example: ltcds {command}" in out


def test_no_summary_is_cut_short_in_the_list_of_commands(ltcds, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    assert "..." not in ltcds("--help")[1].partition("Commands:")[2]


def test_decoding_an_archive_with_no_epoch_says_so(ltcds):
    ltcds(f"{SMALL} --spread broadcast --kill 1")
    assert "no mote here has stored an epoch" in ltcds("decode run/motes.cbor")[2]


def test_version(ltcds):
    assert ltcds("--version")[:2] == (0, f"ltcds {__version__}\n")


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("emulat", "emulat"),
        ("emulate --sources 2 --out run", "--nodes"),
        ("emulate --nodes 5 --out run", "--sources"),
        ("emulate --nodes many --sources 2 --out run", "--nodes"),
        ("emulate --nodes 0 --sources 2 --out run", "--nodes"),
        ("emulate --nodes 5 --sources 6 --out run", "--sources"),
        ("emulate --topology absent.csv --sources 2 --out run", "absent.csv"),
        ("emulate --nodes 5 --sources 2 --out file/run", "file/run"),
        (f"{SMALL} --loss 1.5", "--loss"),
        (f"{SMALL} --loss nan", "--loss"),
        (f"{SMALL} --kill -1", "--kill"),
        (f"{SMALL} --epochs 0", "--epochs"),
        (f"{SMALL} --medium air", "--medium"),
        (f"{SMALL} --code gf265", "'gf256'?"),
        (f"{SMALL} --c1 0", "c1"),
        (f"{SMALL} --symbols 0", "symbols"),
        (f"{SMALL} --channel 15", "--channel"),
        (f"{SMALL} --readings file", "--fields"),
        (f"{SMALL} --config absent.toml", "absent.toml"),
        (f"{SMALL} --spread broadcast --code raptor", "random walks"),
        (f"{SMALL} --spread broadcast --code ideal", "needs k"),
        (f"{SMALL} --sleep", "spread walk"),
        (f"{SMALL} --fault rebot", "'reboot'?"),
        (f"{SMALL} --fault die,when=2", "--fault"),
        (f"{SMALL} --fault die,motes=77", "77"),
        ("decode absent.cbor", "absent.cbor"),
        ("decode .", "."),
        ("decode file --motes a,b", "--motes"),
        ("decode a.cbor --csv file --jsonl ./file", "--csv and --jsonl"),
        ("inspect file", "file"),
        ("report file --out page.html", "file"),
        ("harvest absent-port --out a.cbor", "absent-port"),
        ("harvest nonsense://x --out a.cbor", "nonsense://x"),
        ("harvest loop:// --out absent/a.cbor", "absent/a.cbor"),
        ("sweep --out grid", "--nodes"),
        ("sweep --nodes 10,x --out grid", "--nodes"),
        ("sweep --figure ratios --out grid", "'ratio'?"),
        ("plan --nodes 9 --sources 2 --lose 1", "--lose"),
        ("plan --nodes 9 --sources 2 --board uno", "--board"),
        ("plan --nodes 9 --sources 2 --out file", "file"),
    ],
)
def test_bad_input_gets_one_line_that_names_it(ltcds, line, named):
    Path("file").write_text("some text")
    status, out, err = ltcds(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert named in err
    assert Path("file").read_text() == "some text"
