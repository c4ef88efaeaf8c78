import json
import sqlite3
import zlib
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis.extra import numpy as arrays

from roadpace.errors import ModelFileError
from roadpace.storage.state_table import read_states, write_states


def stored(state):
    database = sqlite3.connect(":memory:")
    database.execute("CREATE TABLE gpkg_contents (table_name, data_type, identifier, description, srs_id)")
    return database, write_states(database, {"fit": state})


def round_trip(state):
    database, row_count = stored(state)
    with closing(database):
        return read_states(database, row_count)["fit"]


NUMBERS = arrays.integer_dtypes() | arrays.unsigned_integer_dtypes() | arrays.floating_dtypes()


@settings(derandomize=True, deadline=None)
@given(arrays.arrays(NUMBERS | arrays.boolean_dtypes(), arrays.array_shapes(min_dims=0, min_side=0)))
def test_any_array_comes_back_in_the_form_that_kernels_were_compiled_for(array):
    read = round_trip({"a": array.T})["a"]
    np.testing.assert_array_equal(read, array.T)
    assert (read.dtype.name, read.shape) == (array.dtype.name, array.T.shape)
    assert all([read.dtype.isnative, read.flags.writeable, read.flags.c_contiguous, read.flags.aligned])


def test_long_arrays_and_json_come_back():
    long = np.concatenate([np.zeros(2**17), np.random.default_rng(0).random(2**18 + 1)])
    read = round_trip({"long": long, "value": {"names": ["é", ""], "count": np.int64(3)}})
    np.testing.assert_array_equal(read["long"], long)
    assert (read["value"], read.get("absent")) == ({"names": ["é", ""], "count": 3}, None)


def test_objects_are_never_stored():
    with pytest.raises(TypeError, match="object"):
        stored({"a": np.array([print])})


@pytest.mark.parametrize(
    "change",
    [
        "UPDATE roadpace_state SET data = zeroblob(24)",
        "UPDATE roadpace_state SET data = 'text'",
        "UPDATE roadpace_state SET dtype = 'float64'",
        "UPDATE roadpace_state SET name = 'b'",
        "UPDATE roadpace_state SET shape = x'00'",
        "DELETE FROM roadpace_state",
    ],
)
def test_any_change_is_noticed_on_loading(change):
    database, row_count = stored({"a": np.arange(3)})
    database.execute(change)
    with closing(database), pytest.raises(ModelFileError, match="damaged"):
        read_states(database, row_count)


@pytest.mark.parametrize(
    ("dtype", "shape", "compressed", "data"),
    [
        ("object", "[1]", 0, bytes(8)),
        ("int64", "[2]", 0, bytes(8)),
        ("uint8", "[9]", 0, bytes(1)),
        ("int64", "[-1]", 0, bytes(8)),
        ("int64", "[-1, -1]", 0, bytes(8)),
        ("int64", "[1000000000000]", 0, bytes(8)),
        ("int64", "[1e999]", 0, bytes(8)),
        ("int64", "{", 0, bytes(8)),
        ("int64", "null", 0, bytes(8)),
        ("int64", "[1]", 1, b"not zlib"),
        ("int64", "[1]", 1, zlib.compress(bytes(10**7))),
        ("json", "[100000]", 0, b"[" * 100_000),
        ("json", "[1]", 0, b"\xff"),
    ],
    ids=lambda value: str(value)[:16],
)
def test_nonsense_with_a_valid_checksum_is_refused(dtype, shape, compressed, data):
    database, row_count = stored({"a": np.arange(3)})
    crc32 = zlib.crc32(json.dumps(["fit", "a", dtype, shape, 0, compressed]).encode() + data)
    change = "UPDATE roadpace_state SET dtype = ?, shape = ?, compressed = ?, data = ?, crc32 = ?"
    with closing(database):
        database.execute(change, (dtype, shape, compressed, data, crc32))
        state = read_states(database, row_count)["fit"]
    with pytest.raises(ModelFileError, match="'a' cannot be unpacked"):
        state["a"]
