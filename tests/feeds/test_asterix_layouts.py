import random

import pytest
from asterix.base import Bits

from tests.support.fuzzing import damaged
from trackmean_client.feeds.asterix.editions import SPECS
from trackmean_client.feeds.asterix.layouts import layouts_of
from trackmean_client.feeds.asterix.records import records_in
from trackmean_client.feeds.asterix.shapes import MisfitError


def parsed_items(kind, rng):
    items = {}
    for name, item in kind.cv_items_dict.items():
        try:
            parsed = item.parse(Bits.from_bytes(rng.randbytes(120)))
        except TypeError:
            continue
        if not isinstance(parsed, ValueError):
            items[name] = parsed[0]
    return items


def block_of(spec, *records):
    return spec.create([*map(spec.cv_record.create, records)]).unparse().to_bytes()


@pytest.mark.parametrize("category", [10, 21, 48, 62])
def test_a_remembered_shape_is_never_taken_for_another(category):
    rng, (edition, spec) = random.Random(0), [*SPECS[category].items()][-1]
    items = [*parsed_items(spec.cv_record, rng).items()]
    blocks = [block_of(spec, *(dict(rng.sample(items, 3)) for _ in range(2))) for _ in range(20)]
    for block in *blocks, *damaged(blocks, 600):
        block = bytes([category]) + block[1:200]
        try:
            parsed = spec.cv_uap.parse(Bits.from_bytes(block[3:]))
        except (TypeError, IndexError, AssertionError):
            parsed = ValueError()
        if isinstance(parsed, ValueError):
            with pytest.raises(MisfitError):
                records_in(block, edition)
            continue
        records = records_in(block, edition)
        assert len(parsed) - len(records) == (len(parsed) > 1 and parsed[-1].is_empty())
        for record, theirs in zip(records, parsed, strict=False):
            for name, item in theirs.items_regular.items():
                assert record.has(name)
                assert record.code(name) is None or record.code(name) == item.as_uint()


@pytest.mark.parametrize("category", SPECS)
def test_every_field_is_what_the_library_itself_reads(category):
    rng, compared = random.Random(0), 0
    for edition, spec in list(SPECS[category].items()) * 4:
        items = parsed_items(spec.cv_record, rng)
        [record] = records_in(block_of(spec, items), edition)
        for path in layouts_of(spec.cv_record):
            field = items.get(path[0])
            for name in path[1:]:
                field = field and field.variation.get_item(name)
            assert record.code(*path) == (field and field.as_uint())
            content = getattr(field and field.variation, "content", None)
            if hasattr(content, "as_quantity"):
                assert record.value(*path) == content.as_quantity()
                compared += 1
            if hasattr(content, "as_string"):
                assert record.text(*path) == content.as_string()
    assert compared > 10
