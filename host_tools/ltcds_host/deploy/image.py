"""The one file that holds a mote's code and configuration, so that one rename replaces both.

littlefs also spends a whole block on each file, which a bundle of small ones cannot afford.
"""

import json
import zlib
from collections.abc import Mapping
from pathlib import PurePosixPath
from typing import Any

IMAGE_NAME = "ltcds.img"
# A cut inside a rename can hide the file that sorts next, until the next write. None follows this.
DRAFT_NAME = "~ltcds.new"
IMAGE_VERSION = 1
WINDOW_BITS = 9  # of the raw DEFLATE that lets two images and the data share a XIAO's 256 KB


def config_text(config: Mapping[str, Any]) -> bytes:
    """One line of JSON, whose checksum covers every byte after the first comma."""
    # MicroPython does not join escaped surrogates, so names are written as they are.
    checked = f' "config": {json.dumps(config, ensure_ascii=False, sort_keys=True)}}}\n'.encode()
    return b'{"crc32": "%08x",' % zlib.crc32(checked) + checked


def pack(members: Mapping[str, bytes]) -> bytes:
    """A title line, an index of paths and offsets, and the members one after another."""
    offsets: dict[str, int] = {}
    body = b""
    for name, data in members.items():
        offsets |= {str(folder): 0 for folder in PurePosixPath(name).parents[:-1]}
        offsets[name] = len(body)
        body += zlib.compress(data, 9, -WINDOW_BITS) if name.endswith(".mpy") else data
    index = ("\n" + "".join(f"/{name} {offset}\n" for name, offset in offsets.items())).encode()
    return f"ltcds-image {IMAGE_VERSION} {len(index)}\n".encode() + index + body


def mote_image(code: Mapping[str, bytes], config: Mapping[str, Any]) -> bytes:
    """It holds the key. The copies of the configuration lie as far apart as they can."""
    text = config_text(config)
    return pack({"config-a.json": text, **code, "config-b.json": text})
