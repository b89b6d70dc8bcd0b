"""The report, as headless Chromium lays it out."""

import json
import os
import re
import shutil
import subprocess
from dataclasses import replace
from html import unescape
from pathlib import Path

import pytest

from ltcds_host.archive.sites import Site
from tests.support.synthetic import NETWORK, write_archive
from tests.support.synthetic_2 import Source, stored_body, visit_body, write_bodies

PROBE = """<script>
const all = selector => [...document.querySelectorAll(selector)];
const drawn = selector => all(selector).filter(e => e.getBoundingClientRect().width > 0).length;
document.title = JSON.stringify({
  headings: all("h1, h2, h3").map(e => e.textContent),
  panels: drawn("figure svg"), lines: drawn("polyline"), uncertain: drawn("polyline.uncertain"),
  missing: drawn("[aria-label=coverage] .missing"),
  motes: drawn("[aria-label=map] path:has(title)"),
  margins: all("[aria-label=margin] title").map(e => e.textContent),
  names: all("figcaption, [aria-label=map] text").map(e => e.textContent),
  rows: all(".motes tr").map(e => e.textContent), elements: all("*").length,
  active: all("script, img, link, iframe, [onerror]").length - 1,
  overflow: document.documentElement.scrollWidth > innerWidth,
});
</script>"""


@pytest.fixture
def look(tmp_path):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        assert not os.environ.get("CI"), "CI must install Chromium"
        pytest.skip("Chromium is not installed")

    def facts(page, width=1100):
        # The page forbids scripts, the probe among them.
        text, policies = re.subn("<meta http-equiv=[^>]*>", "", Path(page).read_text("utf-8"))
        assert policies == 1 and "http" not in text
        (tmp_path / "probed.html").write_text(text + PROBE, "utf-8")
        flags = (
            "--headless --disable-gpu --disable-quic --no-first-run --disable-sync --dump-dom"
            f" --disable-background-networking --disable-component-update --window-size={width},900"
        ).split()
        flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
        command = [chromium, *flags, f"--user-data-dir={tmp_path / 'profile'}"]
        command.append((tmp_path / "probed.html").as_uri())
        dom = subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
        return json.loads(unescape(re.search("<title>(.*?)</title>", dom)[1]))

    return facts


def test_an_emulation_shows_readings_margins_health_and_the_map(ltcds, look):
    ltcds(
        "emulate --nodes 20 --side 1.5 --sources 4 --fields a,b --spread broadcast --epochs 4"
        " --kill 0.5 --fault blackout,at=1.5 --out run"
    )
    assert ltcds("report run/motes.cbor --out page.html")[0] == 0
    page = look("page.html")
    assert page["headings"][1:] == ["Health", "Gaps", "Readings", "a", "b", "Margin", "Motes"]
    assert (page["panels"], page["uncertain"], page["motes"]) == (8, 8, 20)
    assert all(re.search("could lose [56] more", margin) for margin in page["margins"])
    assert len(page["margins"]) == 4 and len(page["rows"]) > 10
    assert not page["overflow"]


def test_missing_blocks_show_and_names_stay_text(ltcds, look):
    names = ("<img src=x onerror=alert(1)>", "</style><script>&amp;")
    network = replace(NETWORK, name="</title><script>", fields=names)
    write_archive(Path("short.cbor"), epochs=2, sources=3, motes=2, network=network)
    write_bodies(Path("short.cbor"), [Site(1, names[0], (0, 0)).to_cbor()], network)
    ltcds("report short.cbor --out page.html")
    page = look("page.html", width=500)
    assert page["headings"][0] == "</title><script>"
    assert page["names"] == ["1 (<img src=x onerror…"]
    assert (page["active"], page["missing"], page["overflow"]) == (0, 3, False)
    assert page["margins"] == ["epoch 1: not fully recovered", "epoch 2: not fully recovered"]


def test_a_motes_own_fields_and_name_stay_text(ltcds, look):
    hostile = "<img src=x onerror=a()>"
    source = Source(1, fields=(hostile, "</style>&amp;"))
    source.names()
    source.sample("1.5", "")
    source.miss("raised", hostile)
    bodies = [stored_body(1, 1, {1: source.seal(1)}), visit_body(1, 1)]
    bodies.append(Site(1, f"{hostile}\u202e", (7.1, 46.2), True).to_cbor())
    ltcds("report", write_bodies(Path("own.cbor"), bodies), "--out", "page.html")
    page = look("page.html", width=500)
    assert {hostile, "</style>&amp;"} < set(page["headings"])
    assert f"1 ({hostile}\\u202e)" in page["names"]
    assert (page["active"], page["panels"], page["overflow"]) == (0, 1, False)


def test_the_page_does_not_grow_with_the_season(ltcds):
    sizes = []
    for epochs in (480, 1920):
        ltcds("report", write_archive(Path(f"{epochs}"), epochs, 2, 3), "--out", "page.html")
        sizes.append(Path("page.html").stat().st_size)
    assert sizes[1] < 1.1 * sizes[0] < 100_000


def test_an_archive_without_records_still_gives_a_page(ltcds):
    write_archive(Path("empty.cbor"), epochs=0, motes=1)
    assert ltcds("report empty.cbor --out page.html")[0] == 0
    assert "<b>0</b>readings" in Path("page.html").read_text()
