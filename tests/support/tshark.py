"""Reading ASTERIX with Wireshark's dissector."""

import json
import os
import re
import shutil
import subprocess

import pytest

from tests.support.captures import ipv4, pcap, udp

_FIELD = re.compile(r"asterix\.(\d{3})_(?:V\d+_\d+_)?(.+?)(?:_VALUE)?")


def records_of(datagrams):
    """Each record's fields, such as `{"105_LAT": 41.3, "040": 7, "245_CHR": "VLG12   "}`.

    Fails if tshark finds fault with anything. Skips the test without tshark, except in CI.
    """
    if not shutil.which("tshark") and not os.environ.get("CI"):
        pytest.skip("tshark is not installed")
    command = "tshark -n -r - -d udp.port==8600,asterix -T json --no-duplicate-keys"
    capture = pcap([ipv4(udp(datagram, 8600)) for datagram in datagrams])
    done = subprocess.run(
        command.split(), input=capture, capture_output=True, check=True, timeout=120
    )
    assert b'"_ws.malformed"' not in done.stdout
    assert b'"_ws.expert"' not in done.stdout
    return [
        dict(_fields(record))
        for packet in json.loads(done.stdout)
        for block in _listed(packet["_source"]["layers"]["asterix"])
        for record in _listed(block["asterix.message"])
    ]


def _listed(value):
    return value if isinstance(value, list) else [value]


def _fields(tree):
    for name, value in tree.items():
        if isinstance(value, dict):
            yield from _fields(value)
        elif isinstance(value, str) and (found := _FIELD.fullmatch(name)):
            yield found[2], value if found[2].endswith(("_CHR", "_ID")) else _number(value)


def _number(text):
    try:
        return int(text, 16) if text.startswith("0x") else float(text)
    except ValueError:
        return text
