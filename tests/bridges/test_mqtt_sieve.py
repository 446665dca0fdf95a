import tracemalloc

from tests.support.fuzzing import damaged, in_chunks
from trackmean_client.bridges.mqtt_sieve import Published, Sieve

WELCOME, PONG = b"\x20\x03\x01\x00\x00", b"\xd0\x00"
STREAM = (
    WELCOME
    + b"\x32\x08\x00\x01t\x01\x02\x00hi"
    + PONG
    + b"\x31\xce\x01\x00\x01t\x02\x01\x01"
    + b"x" * 200
    + b"\x30\x04\x00\x01t\x00"
)


def sifted(*chunks):
    sieve = Sieve(0, has_properties=True)
    try:
        return [each for chunk in chunks for each in sieve.sift(chunk)], sieve.rest
    except (ValueError, IndexError):
        return None


def test_messages_are_taken_out_and_other_packets_left():
    wanted = [(258, False, b"hi"), (None, True, b"x" * 200), (None, False, b"")]
    assert sifted(STREAM) == (wanted, WELCOME + PONG)


def test_a_huge_message_is_never_held():
    sieve, chunk = Sieve(2**20, has_properties=True), bytes(2**16)
    tracemalloc.start()
    found = sieve.sift(b"\x32\x85\x80\x80\x20\x00\x01t\x00\x07")  # 64 MiB follow.
    found += [each for _ in range(2**10) for each in sieve.sift(chunk)]
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 2**20
    assert found == [Published(7, False, None)]
    assert (sieve.sift(PONG), sieve.rest) == ([], PONG)


def check_fuzzed(count):
    for seed, data in enumerate(damaged([STREAM], count)):
        assert sifted(data) == sifted(*in_chunks(data, seed))


def test_damage_gives_the_same_however_it_arrives():
    check_fuzzed(1000)
