"""What every splitter of documents must do."""

import sys
import tracemalloc

from tests.support.codecs import decoder_of, events_in
from tests.support.fuzzing import damaged, in_chunks


def check_fuzzed(reading, samples, count, seed=0):
    """Events are sound, and the same in any chunks, live or not. Returns their kinds."""
    whole, chunked, kinds = decoder_of(reading), decoder_of(reading), set()
    for number, data in enumerate(damaged(samples, count, seed)):
        arrival = 1.76e9 + number / 10 if number % 2 else None
        events = events_in(reading, whole, data, arrival=arrival)
        assert events == events_in(reading, chunked, *in_chunks(data, number), arrival=arrival)
        kinds |= {type(event) for event in events}
    return kinds


def peak_bytes(splitter, start, chunk, count):
    """While it is given a message that never ends. Also returns what it says of that."""
    tracemalloc.start()
    try:
        said = [*splitter.split(start)]
        for _ in range(count):
            said += splitter.split(chunk)
        return tracemalloc.get_traced_memory()[1], said
    finally:
        tracemalloc.stop()


def calls_to_split(splitter, chunks):
    """A measure of work that does not depend on the machine."""
    calls, profiler = 0, sys.getprofile()

    def count(*_):
        nonlocal calls
        calls += 1

    sys.setprofile(count)
    try:
        for chunk in chunks:
            splitter.split(chunk)
        splitter.finish()
    finally:
        sys.setprofile(profiler)
    return calls
