"""From a sensor to a block."""
