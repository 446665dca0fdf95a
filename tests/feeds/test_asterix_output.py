from math import inf, nan

import pytest

from tests.support import tshark
from tests.support.codecs import decoder_of, encoder_of, events_in, shown
from trackmean_client import ClientError
from trackmean_client.feeds.asterix import READING, WRITING, encoder
from trackmean_client.feeds.asterix.editions import SPECS
from trackmean_client.feeds.events import OWN_OUTPUT
from trackmean_client.feeds.numbering import NumberPool

MIDNIGHT = 20_000 * 86_400.0
FLIGHT = shown(
    time=MIDNIGHT + 3600.5,
    longitude=-90.0,
    latitude=45.0,
    height=304.8,
    velocity=(100.0, -1.0, 5.08),
    covariance=[[100, -9, 0], [-9, 16, 0], [0, 0, 7.62**2]],
    identity={"icao": "4b1908"},
    attributes={"callsign": "SWR12", "squawk": "1234"},
    nodes=["a", "b"],
)


def written(*objects, flags=()):
    writer = encoder_of(WRITING, *flags)
    return [message for each in objects for message in writer.show(each, 0.0)]


def read_back(*blocks, scene=None):
    return events_in(READING, decoder_of(READING, scene=scene), *blocks, arrival=MIDNIGHT)


def test_tshark_reads_a_life_and_what_does_not_fit_is_not_wrapped():
    writer = encoder_of(WRITING, "--sac", "25", "--sic", "200")
    ship = shown(id="8", attributes={"name": "Süd-Kap <Express>", "callsign": "DABC"})
    wild = FLIGHT._replace(
        id="9",
        time=MIDNIGHT - 0.001,
        longitude=180.0,
        height=70_000.0,
        velocity=(9000.0, 0.0, 0.0),
        covariance=[[1e12, -1e11], [-1e11, 1e-9]],
        identity={"icao": "~4b1908"},
        attributes={"squawk": "7800", "name": "東京"},
    )
    blocks = [block for each in (FLIGHT, FLIGHT, ship, wild) for block in writer.show(each, 0.0)]
    first, second, vessel, odd, last = tshark.records_of([*blocks, *writer.end(FLIGHT, 0.0)])
    expected = {"010_SAC": 25, "010_SIC": 200, "070": 3600.5, "105_LAT": 45, "105_LON": -90}
    expected |= {"185_VX": 100, "185_VY": -1, "130": 1000, "220": 1000, "060_MODE3A": 0o1234}
    expected |= {"500_APC_X": 10, "500_APC_Y": 4, "500_COV": -3, "500_AGA": 25, "080_MON": 0}
    expected |= {"380_ADR": 0x4B1908, "380_ID": "SWR12   ", "245_CHR": "SWR12   "}
    assert {name: first[name] for name in expected} == expected
    life = [(each["040"], each["080_TSB"], each["080_TSE"]) for each in (first, second, last)]
    assert life == [(1, 1, 0), (1, 0, 0), (1, 0, 1)]
    assert (vessel["040"], vessel["245_CHR"], vessel["080_MON"]) == (2, "SUD KAP ", 1)
    assert (odd["070"], odd["105_LON"]) == (0, -180)
    assert (odd["500_APC_X"], odd["500_APC_Y"], odd["500_COV"]) == (32767.5, 0.5, -16383.5)
    assert not {"130", "185_VX", "380_ADR", "060_MODE3A", "245_CHR"} & set(odd)


def test_bytes_worked_out_by_hand():
    bare = FLIGHT._replace(identity={}, attributes={}, velocity=(100.0, -1.0, None))
    items = "0001 070840 00800000ff000000 0190fffc 0001 2120 00a0 d0 00140008 fffa 04"
    assert written(bare, flags=["--no-mark"]) == [bytes.fromhex("3e0026 9b0d1104" + items)]


@pytest.mark.parametrize("edition", SPECS[62])
def test_each_edition_can_be_read_back(edition):
    [seen] = read_back(*written(FLIGHT, flags=["--edition", edition]))
    assert seen[2:5] == (FLIGHT.time, (-90, 45, 304.8), FLIGHT.velocity)
    assert (seen.identity, seen.attributes) == (FLIGHT.identity, FLIGHT.attributes)


def test_only_the_scenes_own_output_is_skipped():
    assert read_back(*written(FLIGHT), scene="harbour") == [OWN_OUTPUT]
    assert read_back(*written(FLIGHT), scene="air")[0].track == "1"
    assert read_back(*written(FLIGHT, flags=["--no-mark"]), scene="harbour")[0].track == "1"


def test_numbers_run_out_and_come_back(monkeypatch):
    monkeypatch.setattr(encoder, "NumberPool", lambda numbers: NumberPool(numbers[-1:]))
    writer, other = encoder_of(WRITING), FLIGHT._replace(id="8", time=FLIGHT.time + 1)
    blocks = [*writer.show(FLIGHT, 0.0)]
    assert writer.show(other, 0.0)[0].reason == "no free track number"
    assert not writer.end(other, 0.0)
    blocks += *writer.end(FLIGHT, 0.0), *writer.show(other, 0.0)
    assert read_back(*blocks)[-1].track == "65535.2"
    assert writer.ends_on_exit


@pytest.mark.parametrize("bad", [nan, inf, -inf, 1e308])
def test_absurd_numbers_never_reach_the_wire(bad):
    writer = encoder_of(WRITING)
    odd = FLIGHT._replace(height=bad, velocity=(bad,) * 3, covariance=[[bad] * 3] * 3)
    [seen] = read_back(*writer.show(odd, 0.0))
    assert (seen.position, seen.velocity) == ((-90, 45), None)
    lost = FLIGHT._replace(latitude=bad)
    assert writer.show(lost, 0.0)[0].reason == "a position or time out of range"
    assert read_back(*writer.end(lost, 0.0))[0].reason == "the end of a track"


@pytest.mark.parametrize("flags", [["--sac", "256"], ["--sic", "-1"], ["--edition", "0.23"]])
def test_bad_flags(flags):
    with pytest.raises(ClientError, match=flags[0]):
        encoder_of(WRITING, *flags)
