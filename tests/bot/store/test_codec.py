import datetime as dt
import json
import struct
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, make_dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from epiboletim.bot.store.codec import decode, encode
from epiboletim.forecasting.arrays import Floats


@dataclass(frozen=True)
class Leaf:
    text: str
    day: dt.date | None = None


@dataclass(frozen=True)
class Missing:
    reason: str


@dataclass(frozen=True)
class Tree:
    one: Leaf | Missing | None = None
    many: tuple[Leaf, ...] | Missing = ()
    pair: tuple[int, dt.date] | None = None
    named: Mapping[str, float] = field(default_factory=dict)
    numbered: Mapping[int, Leaf] = field(default_factory=dict)


@dataclass(frozen=True)
class Numbers:
    parts: tuple[Floats, ...]


leaves, missing = st.builds(Leaf, st.text(), st.none() | st.dates()), st.builds(Missing, st.text())


@given(
    st.builds(
        Tree,
        leaves | missing | st.none(),
        st.lists(leaves).map(tuple) | missing,
        st.none() | st.tuples(st.integers(), st.dates()),
        st.dictionaries(st.text(), st.floats(allow_nan=False)),
        st.dictionaries(st.integers(), leaves),
    )
)
def test_values_come_back_equal(tree):
    assert decode(Tree, encode(tree)) == tree


@given(st.lists(arrays(st.sampled_from([np.float32, np.uint16, np.bool_]), array_shapes(min_side=0)), max_size=4))
def test_arrays_come_back_bit_for_bit(parts):
    back = decode(Numbers, encode(Numbers(tuple(parts)))).parts
    assert [(a.dtype, a.shape, a.tobytes()) for a in back] == [(a.dtype, a.shape, a.tobytes()) for a in parts]


@given(st.floats())
def test_a_number_is_stored_as_the_json_module_has_it(number):
    """Earlier releases wrote and read with it."""
    text = json.dumps([{}, {"named": {"x": number}}]).encode()
    earlier = b"\x01" + zlib.compress(struct.pack("<I", len(text)) + text)
    written = json.loads(zlib.decompress(encode(Tree(named={"x": number}))[1:])[4:])
    assert repr(decode(Tree, earlier).named["x"]) == repr(written[1]["named"]["x"]) == repr(number)


def test_a_later_release_may_add_and_drop_fields():
    later = make_dataclass("Leaf", [("text", str), ("added", int, 5)])
    assert decode(later, encode(Leaf("a", dt.date(2021, 1, 1)))) == later("a", 5)


def test_an_unknown_format_is_refused():
    with pytest.raises(ValueError, match="unknown storage format"):
        decode(Leaf, b"\x02" + encode(Leaf("a"))[1:])
