"""Frames on the air: headers and tags, hops, Trickle, neighbours."""
