"""netCDF, HDF5 and MATLAB v4 files, as their own libraries write them."""

import io
import struct

import h5py
import netCDF4
import numpy as np
import pytest
import scipy.io

from pgpc_service.errors import InvalidRequestError
from pgpc_service.files.reader import read
from pgpc_service.schemas.files import FileChannel

from .channel_files import H, plain_hdf5, planned

CLASSIC = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"]
VERSIONS = [*CLASSIC, "NETCDF4_CLASSIC", "NETCDF4"]


def values(content, **options):
    return read(content, FileChannel(type="matrix", **options)).values


@pytest.fixture
def netcdf(tmp_path):
    """A variable `x` of three entries, of which only the first are written."""

    def write(version, kind, written, **attributes):
        with netCDF4.Dataset(tmp_path / "x.nc", "w", format=version) as file:
            file.createDimension("tx", 3)
            variable = file.createVariable("x", kind, ("tx",))
            variable[: len(written)] = written
            file.setncatts(attributes)
            variable.setncatts(attributes)
        return (tmp_path / "x.nc").read_bytes()

    return write


@pytest.mark.parametrize("version", CLASSIC)
@pytest.mark.parametrize("kinds", [["i2"], ["i1", "f8", "i2"], ["f4", "i4"]])
@pytest.mark.parametrize("records", [None, 4])
def test_netcdf_3_is_read_as_it_was_written(tmp_path, version, kinds, records):
    arrays = {kind: np.arange(12).reshape(4, 3) - 5 * k for k, kind in enumerate(kinds)}
    with netCDF4.Dataset(tmp_path / "x.nc", "w", format=version) as file:
        file.createDimension("time", records)
        file.createDimension("tx", 3)
        file.createVariable("fc", "f8")[...] = 3.5e9
        for kind, array in arrays.items():
            file.createVariable(kind, kind, ("time", "tx"))[:] = array
    content = (tmp_path / "x.nc").read_bytes()
    for kind, array in arrays.items():
        assert values(content, variable=kind).tolist() == array.tolist()
    assert values(content, variable="fc") == 3.5e9
    for length in range(4, len(content) - 4, 7):
        with pytest.raises(InvalidRequestError, match="truncated"):
            values(content[:length], variable=kinds[0])


@pytest.mark.parametrize("name", ["mode", "dimensions", "variables", "data"])
def test_an_attribute_may_have_any_name(netcdf, name):
    assert values(netcdf(CLASSIC[0], "f8", [1, 2, 3], **{name: "x"})).tolist() == [1, 2, 3]


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("kind", ["i2", "i4", "f4", "f8"])
def test_an_entry_that_was_never_written_is_missing(netcdf, version, kind):
    np.testing.assert_equal(values(netcdf(version, kind, [1, 0])), [1, 0, np.nan])


@pytest.mark.parametrize("version", VERSIONS)
def test_unsigned_numbers_are_read_so(netcdf, version):
    marks = {"_Unsigned": "true", "valid_max": np.int8(-6), "scale_factor": 0.5}
    content = netcdf(version, "i1", [3, -127, -1], **marks)
    np.testing.assert_equal(values(content), [1.5, 64.5, np.nan])


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("name", ["Dämpfung", "Dämpfung".encode("cp1252")])
def test_a_long_name_need_not_be_ascii(netcdf, version, name):
    content = netcdf(version, "f8", [10, 20, 30], long_name=name)
    plan = planned(content, {"units": {"gain": "dB"}}, type="orthogonal")
    assert plan.snapshots.values.tolist() == [pytest.approx([0.1, 0.01, 0.001])]


@pytest.mark.parametrize(("fill", "expected"), [(-999, np.nan), (0, 0), (None, 0)])
def test_hdf5s_own_fill_value_is_missing_unless_it_is_zero(fill, expected):
    def write(file):
        file.create_dataset("x", (2,), float, chunks=(2,), fillvalue=fill)[0] = 1

    np.testing.assert_equal(values(plain_hdf5(write)), [1, expected])


@pytest.mark.parametrize("parts", [("r", "i"), ("real", "imag")])
@pytest.mark.parametrize("mark", ["record", "number", "own"])
def test_a_complex_variable_may_have_a_fill_value(parts, mark):
    stored = np.array([(-999, 2), (-999, -999)], [(name, float) for name in parts])

    def write(file):
        file.create_dataset("x", data=stored, fillvalue=stored[1] if mark == "own" else None)
        if mark != "own":
            file["x"].attrs["_FillValue"] = stored[1:] if mark == "record" else -999.0

    np.testing.assert_equal(values(plain_hdf5(write)), [-999 + 2j, np.nan])


@pytest.mark.parametrize("size", [512, 1024, 2**16])
def test_hdf5_may_follow_a_user_block(size):
    stream = io.BytesIO()
    with h5py.File(stream, "w", userblock_size=size) as file:
        file["H"] = H
    assert values(stream.getvalue()).tolist() == H.tolist()


def test_matlab_4_is_read_in_either_byte_order():
    stream = io.BytesIO()
    counts = np.array([[1, -2], [3, 4]], np.int16)
    scipy.io.savemat(stream, {"note": "text", "H": H, "counts": counts}, format="4")
    assert values(stream.getvalue(), variable="H").tolist() == H.tolist()
    assert values(stream.getvalue(), variable="counts").tolist() == counts.tolist()
    big_endian = struct.pack(">5I2s2d", 1000, 1, 2, 0, 2, b"H", 1.5, -2)
    assert values(big_endian).tolist() == [[1.5, -2]]
