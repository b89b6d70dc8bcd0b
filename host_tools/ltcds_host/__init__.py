"""The laptop's tools. Programs import `ltcds_host.api`; the other modules may change."""

__version__ = "2.0.0"
