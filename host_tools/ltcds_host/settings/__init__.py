"""A network's settings: their defaults, their limits and `network.toml`."""
