import random

import pytest
from asterix.base import Bits

from trackmean_client.feeds.asterix.editions import SPECS
from trackmean_client.feeds.asterix.layouts import layouts_of
from trackmean_client.feeds.asterix.records import Record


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


@pytest.mark.parametrize("category", SPECS)
def test_every_field_is_what_the_library_itself_reads(category):
    rng, compared = random.Random(0), 0
    for edition, spec in list(SPECS[category].items()) * 4:
        items = parsed_items(spec.cv_record, rng)
        record = Record(spec.cv_record, items, category, edition)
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
