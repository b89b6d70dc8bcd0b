"""Visits to emulated fields: cables that count and meet with accidents, and a laptop's files."""

from contextlib import nullcontext

from ltcds_host.archive.sites import Site
from ltcds_host.decode.index import Index
from ltcds_host.decode.season import Season
from ltcds_host.deploy.registry import Mote, Registry
from ltcds_host.emulator.port import VirtualPort
from ltcds_host.settings.file import write_settings
from tests.support.networks import as_sensed, readings


class Cable(VirtualPort):
    """It meets with `accident` after so many lines from the mote, or `at` so many seconds in."""

    def __init__(self, field, place=None, after=None, accident=None, at=None):
        super().__init__(field, field.survivors[0] if place is None else field.motes[place])
        self.requests = self.received = self.lines = 0
        self._after, self._at, self._accident = after, at, accident
        self._plugged_at = self.seconds()

    @property
    def elapsed(self):
        return self.seconds() - self._plugged_at

    def write(self, data):
        self.requests += data.count(b"#lt>")
        return super().write(data)

    def read(self, size):
        data = super().read(size)
        self.received += len(data)
        self.lines += data.count(b"\n")
        if self._accident and (self.elapsed >= self._at if self._at else self.lines >= self._after):
            accident, self._accident = self._accident, None
            accident()
        return data


def plug_in(monkeypatch, cable):
    """Whatever port a command names, it gets this one."""
    monkeypatch.setattr("ltcds_host.harvest.run.open_port", lambda name: nullcontext(cable))


def throw(error):
    def accident():
        raise error

    return accident


def awake_share(field, seconds=60):
    """Let so much time pass, and return the largest share of it that any radio was on."""
    before = [mote.radio_ms for mote in field.survivors]
    field.events.run_until(field.events.now + 1000 * seconds)
    on_ms = (mote.radio_ms - ms for mote, ms in zip(field.survivors, before, strict=True))
    return max(on_ms) / 1000 / seconds


def deploy(field, folder):
    """Write the files that `init` and `deploy` would have."""
    config = folder / "network.toml"
    write_settings(config, field.settings)
    registry = Registry(config)
    for id_, mote in {mote.id: mote for mote in field.motes.values()}.items():
        fields = mote.config["fields"] if mote.config["layout"] else None
        networks = [field.network.id]
        registry.motes.append(Mote(id_, f"chip {id_}", "esp32c3", networks=networks, fields=fields))
    registry.sites[3] = Site(3, "north hedge")
    registry.save()
    return config


def harvested(archive):
    return as_sensed(readings(Season(Index.of([archive]))))
