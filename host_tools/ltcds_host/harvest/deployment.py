"""What the laptop knows of the network on the cable: its settings file and its registry."""

import warnings
from dataclasses import dataclass
from pathlib import Path

from ltcds_host.archive.file import same_network
from ltcds_host.archive.network import Network
from ltcds_host.common.errors import InputError
from ltcds_host.common.files import FilePath
from ltcds_host.deploy.registry import Registry
from ltcds_host.settings.file import load_settings
from ltcds_host.settings.model import Settings

DEFAULT_CONFIG = Path("network.toml")


@dataclass(frozen=True)
class Deployment:
    path: Path
    settings: Settings
    registry: Registry
    named: bool  # by the user, and not merely found in the current folder

    @classmethod
    def load(cls, config: FilePath | None) -> "Deployment | None":
        path = DEFAULT_CONFIG if config is None else Path(config)
        if config is None and not path.is_file():
            return None
        try:
            return cls(path, load_settings(path), Registry(path), config is not None)
        except InputError as error:
            if config is not None:
                raise
            warnings.warn(f"going on without {path}: {error}", stacklevel=2)
            return None

    def of(self, network: Network, port: str) -> "Deployment | None":
        """Itself, if it is that network's."""
        if self.named:
            same_network(self.settings.network, network, f"{self.path} and {port}")
        return self if self.settings.network.id == network.id else None
