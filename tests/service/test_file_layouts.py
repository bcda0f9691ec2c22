"""Ordinary files that a reader could misread: each gives the right value, or a clear refusal."""

import io
import math
import zipfile

import h5py
import netCDF4
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import sparse

from pgpc_service.errors import InvalidRequestError
from pgpc_service.formats.allocation import draw_allocation
from tests.core.oracles import gaussians
from tests.core.problems import rngs
from tests.public_data import public_file

from .channel_files import (
    CAPACITY,
    H,
    answer,
    cell,
    hdf5,
    mat,
    npy,
    npz,
    plain_hdf5,
    planned,
    workbook,
)

DB = {"units": {"gain": "dB"}}


def long_table(header, entry, first=0):
    rows = (f"{i + first},{j + first},{entry(H[i, j])}" for j in (2, 0, 1) for i in (1, 0))
    return "\n".join([header, *rows])


def parts(z):
    return f"{z.real},{z.imag}"


def wide_table(header, entry, mark=","):
    return "\n".join([header, *(mark.join(map(entry, row)) for row in H.tolist())])


def netcdf(version, dimensions=("rx", "tx"), packed=False, **arrays):
    file = netCDF4.Dataset("unused.nc", "w", format=version, memory=1024)
    for name, size in zip(dimensions, next(iter(arrays.values())).shape, strict=True):
        file.createDimension(name, size)
        file.createVariable(name, "i4", (name,))[:] = range(size)
    for name, values in arrays.items():
        variable = file.createVariable(name, "i2" if packed else "f8", dimensions, zlib=True)
        if packed:
            variable.scale_factor, variable.add_offset = 0.05, 1.0
        variable[:] = values
    return bytes(file.close())


def matlab_73_cells(file):
    def stored(name, values):
        dataset = file.create_dataset(f"#refs#/{name}", data=values.T)
        dataset.attrs["MATLAB_class"] = np.bytes_("double")
        return dataset.ref

    file.create_dataset("c", data=[[stored("a", 0 * H)], [stored("b", H)]], dtype=h5py.ref_dtype)
    file["c"].attrs["MATLAB_class"] = np.bytes_("cell")
    file.create_group("s").attrs["MATLAB_class"] = np.bytes_("struct")
    file.create_dataset("s/H", data=[[stored("d", 0 * H)], [stored("e", H)]], dtype=h5py.ref_dtype)


DEEP_MIMO = mat(data=cell({"user": cell({"channel": H}, {"channel": 0 * H})}))
APART = {"variable": "H_real", "imag_variable": "H_imag"}
STRUCTS = np.array([[(0 * H,), (H,)]], [("H", object)])
READ_AS_H = {
    "a struct": (mat(ch={"H": H}, fc=3.5e9), {"variable": "ch.H"}),
    "a struct, unasked": (mat(ch={"H": H, "note": "x"}, fc=3.5e9), {}),
    "an array of structs": (mat(False, s=STRUCTS), {"variable": "s(2).H"}),
    "one of nested cells": (DEEP_MIMO, {"variable": "data{1}.user{1, 1}.channel"}),
    "a mixed cell": (mat(c=cell(3.5e9, H, "text")), {}),
    "a v7.3 cell": (hdf5(matlab_73_cells), {"variable": "c{2}"}),
    "v7.3 structs": (hdf5(matlab_73_cells), {"variable": "s(2).H"}),
    "beside its frequencies": (npz(freq_hz=np.arange(9.0), H=H), {}),
    "two variables": (mat(H_real=H.real, H_imag=H.imag), APART),
    "an axis of parts": (npy(np.stack([H.real, H.imag], -1)), {"axes": ["rx", "tx", "part"]}),
    "plain HDF5": (plain_hdf5(**{"run1/H": H}), {}),
    "an HDF5 path": (plain_hdf5(**{"a.b/H": H, "G": H.T}), {"variable": "/a.b/H"}),
    "netCDF 3": (netcdf("NETCDF3_CLASSIC", H_real=H.real, H_imag=H.imag), APART),
    "netCDF 3, packed": (netcdf("NETCDF3_64BIT", packed=True, H_real=H.real, H_imag=H.imag), APART),
    "netCDF 4, packed": (netcdf("NETCDF4", packed=True, H_real=H.real, H_imag=H.imag), APART),
    "named dimensions": (netcdf("NETCDF4", ("tx", "rx"), H_real=H.real.T, H_imag=H.imag.T), APART),
    "a sheet": (workbook(H=[["Site A"], [], *([None, *map(str, row)] for row in H.tolist())]), {}),
    "two sheets": (workbook(H_real=H.real.tolist(), H_imag=H.imag.tolist()), APART),
    "a long sheet": (
        workbook(a=[line.split(",") for line in long_table("rx,tx,re,im", parts).split()], b=[[1]]),
        {"variable": "a"},
    ),
    "Julia": (wide_table("", lambda z: f"{z.real} {'+-'[z.imag < 0]} {abs(z.imag)}im"), {}),
    "parts under a comment": (
        wide_table("# re0 im0 re1 im1 re2 im2", lambda z: f"{z.real} {z.imag}", " "),
        {},
    ),
    "parts by antenna": (wide_table("tx1_r,tx1_i,tx2_r,tx2_i,tx3_r,tx3_i", parts), {}),
    "unnumbered parts": (wide_table("Real,Imag,Real,Imag,Real,Imag", parts), {}),
    "whole entries": (long_table("rx,tx,h", str, 1), {}),
    "named columns": (
        long_table("rx,tx,a,b", parts),
        {"variable": "a", "imag_variable": "b", "axes": ["tx", "rx"]},
    ),
    "indices of no known name": (long_table("a,b,h", str), {"axes": ["rx", "tx"]}),
    "a title with a word for each column": (wide_table("# frequency response matrix", str), {}),
    "rows named for transmitters": (
        "\n".join(f"tx{j},{H[0, j]},{H[1, j]}" for j in (2, 0, 1)),
        {},
    ),
    "a name that mentions a loss": (npz(H_with_pathloss=H), {}),
    "a stray column": (long_table("rx,tx,snr,re,im", lambda z: f"7,{parts(z)}"), {}),
    "a column that names the part": (
        "\n".join(
            ["rx,tx,part,value"]
            + [f"{i},{j},im,{z.imag}\n{i},{j},re,{z.real}" for (i, j), z in np.ndenumerate(H)]
        ),
        {},
    ),
    "a row for each part": (
        "\n".join(
            ["rx,kind,tx0,tx1,tx2"]
            + [
                f"{i},{name},{','.join(map(str, getattr(H[i], name)))}"
                for i in range(2)
                for name in ("real", "imag")
            ]
        ),
        {},
    ),
    "subscripts": ("h11,h21,h12,h22,h13,h23\n" + ",".join(map(str, H.T.ravel())), {}),
    "subscripts with parts": (
        ",".join(f"H_{i}_{j}_re,H_{i}_{j}_im" for i, j in np.ndindex(2, 3))
        + "\n"
        + ",".join(map(parts, H.ravel())),
        {},
    ),
    **{
        f"{name} beside a family": (
            "\n".join([f"{name},h1,h2,h3", *(f"{k}.5,{','.join(map(str, H[k]))}" for k in (0, 1))]),
            {},
        )
        for name in ("x", "distance_m")
    },
    "a delay for each entry": (
        long_table("rx,tx,delay_ns,re,im", lambda z: f"{abs(z)},{parts(z)}"),
        {},
    ),
    **{
        header: (long_table(header, lambda z: f"{abs(z) ** 2},{np.angle(z, True)}"), {})
        for header in ["rx,tx,|h|^2,∠h (°)", "rx,tx,mag_squared,phase_deg", "rx,tx,power,phase_deg"]
    },
    "polar": (
        long_table("rx,tx,mag,angle", lambda z: f"{abs(z)},{np.angle(z)}"),
        {"angle_unit": "rad"},
    ),
    "polar in dB": (
        long_table(
            "Rx,Tx,Gain (dB),Phase [deg]", lambda z: f"{20 * np.log10(abs(z))},{np.angle(z, True)}"
        ),
        {},
    ),
    **{
        header: (long_table(header, parts, len(header) % 2), {})
        for header in [
            "rx,tx,I,Q",
            "rx,tx,h_r,h_i",
            "rx,tx,Hre,Him",
            "rx,tx,real,img",
            "rx_idx,TxIndex,Re(H),Im(H)",
            "Receive antenna,Transmit antenna,In-phase,Quadrature",
            "RX_ANT,TX_ANT,CSI_REAL,CSI_IMAG",
            "row,col,hr,hi",
            "i,j,re,im",
            "iRx,iTx,re,im",
            "RxPort,TxPort,InPhase,Quadrature",
            "rx_elem,tx_elem,re,im",
            "rx_chain,tx_chain,I,Q",
            "level_0,level_1,re,im",
            "# Columns: rx tx re im\n# ------",
            "rx,tx,re,im\nint,int,float,float",
            "% rx, tx, H.real, H.imag",
        ]
    },
}


@pytest.mark.parametrize(("content", "channel"), READ_AS_H.values(), ids=READ_AS_H)
def test_each_layout_gives_the_same_matrix(content, channel):
    plan = planned(content, **channel)
    np.testing.assert_allclose(plan.snapshots.values[0], H, atol=1e-14)
    solution = plan.run()
    assert solution["capacity"]["nats"] == pytest.approx(CAPACITY, 1e-9)
    assert solution["read_as"]["axes"] == {"rx": 2, "tx": 3}


def test_matlab_objects_are_skipped_with_a_warning():
    solution = answer(public_file("matlab_object_and_H.mat").read_bytes())
    assert solution["capacity"]["nats"] == pytest.approx(CAPACITY, 1e-9)
    assert "was skipped" in solution["warnings"][0]


def test_cells_stack_and_repeated_axes_merge():
    stacked = answer(DEEP_MIMO, variable="data{1}.user{:}.channel", axes=["snapshot", "rx", "tx"])
    assert [each["capacity"]["nats"] for each in stacked["results"]] == pytest.approx([CAPACITY, 0])
    sionna = np.broadcast_to(H[None, None, :, None, :, None, None], (2, 1, 2, 1, 3, 2, 4))
    axes = ["snapshot", "rx", "rx", "tx", "tx", "snapshot", "subcarrier"]
    merged = answer(npy(sionna), axes=axes)
    assert [each["capacity"]["nats"] for each in merged["results"]] == pytest.approx([CAPACITY] * 4)
    sizes = {"snapshot": 4, "rx": 2, "tx": 3, "subcarrier": 4}
    assert merged["read_as"] == {"variable": None, "values": "amplitude", "axes": sizes}
    ordered = planned(npy(np.arange(12.0).reshape(2, 2, 3)), axes=["tx", "rx", "tx"])
    assert ordered.snapshots.values[0, 0].tolist() == [0, 1, 2, 6, 7, 8]


@pytest.mark.parametrize(
    "first", ["freq_hz", "Frequency (GHz)", "f", "subcarrier", "centerFreqMHz"]
)
@pytest.mark.parametrize("channel", [{}, {"axes": ["subcarrier", "tx"]}])
def test_a_column_of_frequencies_is_not_read_as_an_antenna(first, channel):
    rows = [f"{2400 + k},{','.join(map(str, row))}" for k, row in enumerate(H.tolist())]
    solution = answer("\n".join([f"{first},tx1,tx2,tx3", *rows]), **channel)
    assert solution["capacity"]["nats"] == pytest.approx(4.311123173, 1e-9)


@settings(max_examples=60)
@given(rngs, st.permutations(["snapshot", "subcarrier", "rx", "tx"]))
def test_a_long_table_is_read_in_any_order_of_rows_and_columns(rng, axes):
    h = gaussians(rng, *rng.integers(2, 4, 4))
    first = dict(zip(["snapshot", "subcarrier", "rx", "tx"], rng.integers(0, 2, 4), strict=True))
    lines = []
    for index in np.ndindex(h.shape):
        place = {name: k + first[name] for name, k in zip(first, index, strict=True)}
        frequency = 3.5e9 + 3e4 * place["subcarrier"]
        lines.append(f"{frequency},{','.join(str(place[a]) for a in axes)},{parts(h[index])}")
    numbered = [f"{k},{line}" for k, line in enumerate(rng.permutation(lines))]
    content = "\n".join([f",freq,{','.join(axes)},re,im", *numbered])
    assert planned(content).snapshots.values.tolist() == h.tolist()


@pytest.mark.parametrize(
    ("content", "settings", "gains"),
    [
        ("Antenna,Panel,Gain (dB)\n1,A,10\n2,A,0\n3,B,-inf", DB, [10, 1, 0]),
        ("site,sector,gain\nA,north,2\nB,south,3", {}, [2, 3]),
        ("ant_id,panel,distance,gain\n2,1,50,5\n0,1,70,3\n1,2,90,4", {}, [3, 4, 5]),
        ("path_loss_dB\n10\n20", DB, [0.1, 0.01]),
        ("# PL [dB]\n10\n20", DB, [0.1, 0.01]),
        ("tone\tattenuation\n\tdB\n1\t10\n2\t20", DB, [0.1, 0.01]),
        ("path loss (dB)\n-10\n-20", DB, [0.1, 0.01]),
        ("Gains of site A\nantenna,gain\n1,3\n2,5", {}, [3, 5]),
        ("Drive test north sector 3 May\nantenna,path_loss_dB\n1,10\n2,20", DB, [0.1, 0.01]),
        ("# Path loss in dB\nantenna,value\n1,10\n2,20", DB, [0.1, 0.01]),
        ("# path loss exponent 3.5, noise figure in dB\nantenna,gain\n1,3\n2,5", {}, [3, 5]),
        ("antenna,quantity,value\n1,path_loss_dB,10\n2,path_loss_dB,20", DB, [0.1, 0.01]),
        ("# quantity: path loss\n# unit: dB\n10\n20", DB, [0.1, 0.01]),
        ("Antenna,Panel,Gain\n-,,dB\n1,A,10\n2,B,0", DB, [10, 1]),
        ("L (dB)\n10\n20", DB, [0.1, 0.01]),
        ("Dämpfung (dB)\n10\n20", DB, [0.1, 0.01]),
        ("loss_linear\n10\n100", {}, [0.1, 0.01]),
        ("g11,g12,g21,g22\n4,3,2,1", {}, [4, 3, 2, 1]),
        ("PLdB\n10\n20", DB, [0.1, 0.01]),
        ("couplingloss\n10\n20", DB, [0.1, 0.01]),
        ("path_loss_dB,10,20", DB, [0.1, 0.01]),
        ("# path loss in dB\n10,20", DB, [0.1, 0.01]),
        ("freq,2400,2401\ngain,4.5,2.5", {}, [4.5, 2.5]),
        ("# Frequency: 28 GHz\n4.5,2.5,1.25", {}, [4.5, 2.5, 1.25]),
        ("# linear gains including path loss\n4.5\n2.5", {}, [4.5, 2.5]),
        ("panel,antenna,gain\nA,1,4.5\nA,2,2.5\nB,1,1.5", {}, [4.5, 2.5, 1.5]),
        (plain_hdf5(**{"path_loss_dB/run1": [10.0, 20]}), DB, [0.1, 0.01]),
        (mat(pathLoss=np.array([10.0, 20])), DB, [0.1, 0.01]),
    ],
)
def test_gains_are_read_as_their_headers_say(content, settings, gains):
    values = planned(content, settings, type="orthogonal").snapshots.values
    assert values.tolist() == [pytest.approx(gains)]


def test_a_path_loss_column_is_negated_with_a_warning():
    settings = {"units": {"gain": "dB", "power": "dBm"}, "total_power": 30, "noise_power": -94}
    solution = answer("path_loss_dB\n80\n90\n100", settings, type="orthogonal")
    assert solution["capacity"]["nats"] == pytest.approx(20.203758846, 1e-9)
    assert "sign" in solution["warnings"][0]
    assert "over 120 dB" in answer("80\n90\n100", settings, type="orthogonal")["warnings"][-1]


def octave_layout(file):
    file["H/value"] = H.real.T
    file["H"].attrs["OCTAVE_NEW_FORMAT"] = 1


def polar_axis(file):
    file["H"], file["part"] = np.stack([abs(H), np.angle(H)], -1), ["mag", "phase"]
    file["part"].make_scale()
    file["H"].dims[2].attach_scale(file["part"])


GAINS = {"type": "orthogonal"}
REFUSED = [
    (mat(ch={"H": "text", "o": np.array([[True]])}, fc=3.5e9), {}, 'Set `variable`.*"fc"'),
    (mat(a=1.0, b=H, ch={"H": np.ones((9, 9))}), {}, r'holds "ch.H" \(9 x 9\), "b" .*"a"'),
    (mat(ch={"H": H}), {"variable": "ch.G"}, 'is not there.*"ch.H"'),
    (npy(H), {"variable": "H"}, "is not there"),
    ("1,2\n3,4", {"variable": "H"}, "no header"),
    ("gain\n3\n4", {**GAINS, "variable": "gian"}, 'The columns are "gain"'),
    (workbook(a=[[1]], b=[[2]]), {}, 'the sheets "a", "b"'),
    (workbook(a=[["=1+1"]]), {}, "formula in A1"),
    (DEEP_MIMO, {"variable": "data{0}.user{1}.channel"}, "Count from 1"),
    (mat(c=cell(H, H.T)), {"variable": "c{:}"}, "Element 2 is 3 x 2"),
    (mat(H_real=H.real, H_imag=H.imag), {}, "imag_variable"),
    (mat(H_real=H.real, H_imag=H.imag.T), APART, "same shape"),
    (mat(H_real=H, H_imag=H.imag), APART, "real arrays"),
    (mat(mag=abs(H), phase=H.real), {"variable": "mag", "imag_variable": "phase"}, "not a real"),
    (npy(np.ones((2, 3, 3))), {"axes": ["rx", "tx", "part"]}, "size 2"),
    (long_table("rx,tx,re,im", parts).rpartition("\n")[0], {}, "no row for rx 0, tx 1"),
    (long_table("rx,tx,re,im", parts) + "\n1,0,5,5", {}, "Lines 4 and 8 both give rx 1, tx 0"),
    ("rx,tx,h\n0,0,1\n1,1,2", {}, "no row for rx 0, tx 1"),
    ("antenna,gain\n0,1\n1,2\n3,4", GAINS, 'no row for "antenna" 2'),
    (long_table("rx,tx,mag,angle", parts), {}, "angle_unit"),
    (long_table("rx,tx,h_re,g_im", parts), {}, "no column matches"),
    (long_table("user,tx,re,im", parts), {}, "which it calls user, tx"),
    ("tx0,tx1\n1,2\n3,4", {"axes": ["tx", "rx"]}, "own names"),
    ("antenna,gain\n0,\n1,\n2,\n", GAINS, 'Line 2 has no value under "gain"'),
    ("antenna,gain\n0,\n1,\n2,\n", {**GAINS, "variable": "gain"}, "Line 2"),
    ("antenna,Gain (dB)\n0\n1\n2\n", GAINS, "Line 2"),
    ("Antenna,Panel,Gain\n,A,12\n2,A,7\n3,B,3", GAINS, "Line 2 has no value"),
    (workbook(a=[["Gain"], [4.5], [2.5], ["=A2/2"]]), GAINS, 'Line 4, value 1 is "=A2/2"'),
    ("antenna,gain\nA,4.5\nB,2.5\nTotal,7", GAINS, "Line 4 is a"),
    ("# real\n1 2\n# imag\n3 4", {}, "another block"),
    ("Real part\n1,2\n\nImaginary part\n3,4", {}, "another block"),
    ("# units: dB\nantenna,gain\n1,3\n2,5", GAINS, "gain .dB"),
    ("log_gain\n12\n7", GAINS, "log_gain"),
    ("antenna,distance_m\n1,30\n2,50", GAINS, "distance_m.* indices or labels"),
    ("fc,3.5\nbw,20", GAINS, "bw.* indices or labels"),
    (workbook(Notes=[["gain", 3.5]], H=[["=1+1"]]), {}, 'the sheets "Notes", "H"'),
    (mat(Hs=sparse.eye(2, format="csc"), A=H), {}, "Set `variable`.*sparse"),
    (mat(H_mag=abs(H), H_phase=np.angle(H)), {}, "Join a magnitude"),
    (plain_hdf5(octave_layout), {}, "Octave's own layout"),
    (long_table("rx,tx,mag2,phase_deg", parts).replace("-", ""), {}, "magnitude_squared"),
    (long_table("rx,tx,rho,theta_deg", parts), {}, '"rho" may not'),
    (long_table("rx,tx,a,b_deg", parts), {"axes": ["rx", "tx", "part"]}, "real and then"),
    (plain_hdf5(polar_axis), {"axes": ["rx", "tx", "part"]}, 'has "mag" and "phase"'),
    ("rx,tx,part,h\n0,0,mag,1\n0,0,phase,2", {}, "a column each"),
    ("delay_ns,h1,h2\n10,1,2\n13,3,4", {}, "impulse response"),
    (netcdf("NETCDF4", ("tap", "tx"), H=H.real), {"axes": ["subcarrier", "tx"]}, "Take the FFT"),
    ("gaindB\n12\n7", GAINS, "is a loss or a gain in dB"),
    ("antenna,gain,unit\n1,12,dB\n2,7,dB", GAINS, "gain dB"),
    (long_table("ue_ant,bs_ant,re,im", parts), {}, "which it calls user, other"),
    ("frequency\n1e9\n2e9", GAINS, "indices or labels"),
    ("Antenna,Panel,Gain (dB)\n1,A,12\n2,A,7", GAINS, "units.gain"),
    (npz(gain_db=np.ones(3)), GAINS, "units.gain"),
    ("gain_dB\n12\n7", {}, "linear amplitudes"),
    ("! data\n# GHz S RI R 50\n1.0 0 0 0.5 0 0.5 0 0 0", {}, "Touchstone"),
    ("# name: H\n# type: diagonal matrix\n# rows: 2\n# columns: 2\n1\n1", {}, "Octave.*-v7"),
    (b"\xd0\xcf\x11\xe0" + bytes(600), {}, "old or encrypted Excel"),
]


@pytest.mark.parametrize(("content", "channel", "fix"), REFUSED, ids=[each[2] for each in REFUSED])
def test_an_ambiguous_file_is_refused_with_the_fix(content, channel, fix):
    with pytest.raises(InvalidRequestError, match=fix):
        planned(content, **channel)


@pytest.mark.parametrize(
    ("content", "variable", "twin"),
    [
        (mat(H_real=H.real, H_imag=H.imag), "H_real", "H_imag"),
        (npz(I=H.real, Q=H.imag), "I", "Q"),
        (npz(H=H.real, H_im=H.imag), "H", "H_im"),
        (netcdf("NETCDF4", csi_real=H.real, csi_imag=H.imag), "csi_real", "/csi_imag"),
        (workbook(Re=H.real.tolist(), Im=H.imag.tolist()), "Re", "Im"),
        (long_table("rx,tx,re,im", parts), "re", "im"),
    ],
    ids=range(6),
)
def test_reading_one_part_of_a_complex_array_warns_of_the_other(content, variable, twin):
    assert (
        f'"{twin}" looks like the other part' in answer(content, variable=variable)["warnings"][0]
    )


def test_a_missing_value_in_netcdf_is_nan():
    gains = np.ma.masked_equal([[1.0, 3], [-1, 1]], -1)
    for version in ("NETCDF3_CLASSIC", "NETCDF4"):
        first, second = answer(netcdf(version, ("time", "tx"), g=gains), **GAINS)["results"]
        assert first["capacity"]["nats"] == pytest.approx(math.log(17 / 3 * 17))
        assert "snapshot 1, tx 0" in second["error"]["detail"]


def test_a_value_outside_its_valid_range_is_missing():
    def fill(file):
        file["gain"] = [[1.0, 3], [9999, 1]]
        file["gain"].attrs["valid_range"] = [0, 100]

    results = answer(plain_hdf5(fill), **GAINS, axes=["snapshot", "tx"])["results"]
    assert [each["status"] for each in results] == ["optimal", "invalid"]


def test_dates_in_a_long_table_are_sorted():
    rows = ["2026-01-02T09:00,0,3", "2026-01-01T10:00,1,2", "2026-01-01T10:00,0,1"]
    content = "\n".join(["time,tx,gain", *rows, "2026-01-02T09:00,1,4"])
    assert planned(content, **GAINS).snapshots.values.tolist() == [[1, 2], [3, 4]]


def test_a_unit_that_is_stored_as_text_is_pointed_out():
    (warning,) = answer(mat(d={"gain": [3.0, 5], "unit": "dB"}), **GAINS)["warnings"]
    assert '"d.unit" was not read' in warning


def test_an_empty_cell_invalidates_only_its_snapshot():
    first, second = answer("snapshot,tx1,tx2\n0,1,3\n1,,1", **GAINS)["results"]
    assert (first["status"], second["status"]) == ("optimal", "invalid")


def test_a_workbook_that_would_unpack_past_the_limit_is_refused():
    stream = io.BytesIO(workbook(a=[[1]]))
    with zipfile.ZipFile(stream, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/more.xml", bytes(2**25))
    with pytest.raises(InvalidRequestError, match="unpacks to more"):
        planned(stream.getvalue())


def test_an_hdf5_file_with_cyclic_links_is_refused(monkeypatch):
    monkeypatch.setattr("pgpc_service.limits.FILE_VARIABLES", 300)

    def fill(file):
        file["a/H"] = H
        file["a/again"] = file["a/twice"] = file["a/thrice"] = file["a"]

    with pytest.raises(InvalidRequestError, match="and more"):
        planned(plain_hdf5(fill))


@pytest.mark.parametrize(
    "name", ["one of nested cells", "an array of structs", "v7.3 structs", "netCDF 3", "two sheets"]
)
def test_a_damaged_file_is_read_or_refused_without_a_crash(name):
    (content, channel), rng = READ_AS_H[name], np.random.default_rng(0)
    refusals = 0
    for _ in range(100):
        damaged = np.frombuffer(content, np.uint8).copy()
        damaged[rng.integers(0, min(len(content), 1000), 3)] = rng.integers(0, 256, 3)
        try:
            planned(damaged.tobytes(), **channel)
        except InvalidRequestError:
            refusals += 1
    assert refusals


def test_a_picture_numbers_subcarriers_as_the_file_does():
    h = np.stack([np.nan * H, H, np.nan * H, 2 * H, H, 3 * H])
    on_some = {"budget": [9, 0.5, 0.75], "subcarriers": [2, 5, 3], "per_subcarrier": True}
    limits = [{"type": "power", **on_some}, {"type": "received", "real": [[1, 0, 0]], **on_some}]
    plan, figure = planned(npy(h), {"limits": limits}, axes=["subcarrier", "rx", "tx"]), Figure()
    draw_allocation(figure, plan.run(), plan.settings)
    for axes in figure.axes[-2:]:
        mask = next(each for each in axes.patches if each.get_label().startswith("Mask"))
        np.testing.assert_equal(mask.get_data().values, [np.nan] * 3 + [0.75, np.nan, 0.5])
