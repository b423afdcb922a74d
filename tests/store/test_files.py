"""Sealed files give back what they were given."""

import json

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from bioavail.store.files import read_sealed, to_json, write_sealed

VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.floats().map(np.float64) | st.text(),
    lambda inner: st.lists(inner) | st.tuples(inner) | st.dictionaries(st.text() | st.integers(), inner),
    max_leaves=10,
) | st.lists(st.floats()).map(np.array)


@settings(derandomize=True, max_examples=300, deadline=None)
@given(VALUES)
def test_a_sealed_value_is_read_as_the_standard_library_would_read_it(tmp_path_factory, value):
    write_sealed(path := tmp_path_factory.getbasetemp() / "sealed.json", value)
    # As text, which tells 1 from 1.0 and every last digit, and in which NaN equals itself.
    assert repr(read_sealed(path)) == repr(json.loads(to_json(value)))
