from types import SimpleNamespace

import pytest

from geneo.raster.tags import CAVEATS_TAG, caveat_tags, tagged_caveats


def test_caveats_are_read_back_once_each():
    tags = caveat_tags(['class 1 "río" is gone', "the seasons differ", "the seasons differ"])
    assert tagged_caveats(SimpleNamespace(tags=tags)) == ('class 1 "río" is gone', "the seasons differ")


def test_a_map_without_caveats_gets_no_tag():
    assert caveat_tags([]) == {}
    assert tagged_caveats(SimpleNamespace(tags={})) == ()


@pytest.mark.parametrize("text", ["the river is too narrow", '["cut short', "2021"])
def test_a_tag_that_was_typed_or_damaged_is_still_a_caveat(text):
    assert tagged_caveats(SimpleNamespace(tags={CAVEATS_TAG: text})) == (text,)
