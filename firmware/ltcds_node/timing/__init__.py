"""The clock, beacons and the sleep schedule."""
