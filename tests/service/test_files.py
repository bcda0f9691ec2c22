import contextlib
import io
import json
import pickle
import struct
import zipfile
import zlib

import h5py
import numpy as np
import pytest

import pgpc_core as core
from pgpc_service.errors import InvalidRequestError
from pgpc_service.files.reader import read
from pgpc_service.schemas.files import FileChannel
from tests.core.oracles import gaussians
from tests.public_data import public_file

from .channel_files import hdf5, mat, mat73, npy, npz
from .running import pgpc

H = gaussians(np.random.default_rng(0), 3, 5, 2, 4)
TERMS = {"total_power": 4, "groups": [{"size": 2, "budget": 1}]}
BUDGETS = core.Budgets(4, [core.Group([0, 1], 1)])
WIDEBAND = ["snapshot", "subcarrier", "rx", "tx"]
WRITERS = {
    "npy": npy,
    "npy in Fortran order": lambda h: npy(np.asfortranarray(h).astype(h.dtype.newbyteorder(">"))),
    "npz": lambda h: npz(h=h),
    "mat v6": lambda h: mat(False, h=h, note="text"),
    "mat v7": lambda h: mat(h=h),
    "mat v7.3": lambda h: mat73(h=h),
}


@pytest.fixture
def upload(http):
    def post(content, route="solve/file", terms=TERMS, **channel):
        problem = json.dumps({"channel": {"type": "matrix", **channel}, **terms})
        return http.post(f"/v1/{route}", files={"channel": content}, data={"problem": problem})

    return post


def refused(reply):
    assert reply.status_code == 422, reply.text
    return reply.json()["errors"][0]["detail"]


def unnoted(reply):
    return {name: value for name, value in reply.json().items() if name != "read_as"}


def nats(solution):
    return solution["capacity"]["nats"]


@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
def test_every_format_is_read_in_any_order_of_axes(upload, write):
    assert nats(upload(write(H[0, 0])).json()) == core.solve(core.Matrix(H[0, 0]), BUDGETS).capacity
    reply = upload(write(H.transpose(2, 3, 1, 0)), axes=["rx", "tx", "subcarrier", "snapshot"])
    expected = core.solve_batch(core.Matrix(H), BUDGETS).capacity
    assert list(map(nats, reply.json()["results"])) == expected.tolist()


def test_a_snapshot_is_answered_as_it_would_be_alone(upload):
    terms = {**TERMS, "include": ["bounds", "baseline"]}
    snapshots = H[:, 0] * np.array([0, 0.01, 9])[:, None, None]
    results = upload(npy(snapshots), terms=terms, axes=["snapshot", "rx", "tx"]).json()["results"]
    assert results == [unnoted(upload(npy(h), terms=terms)) for h in snapshots]


def test_files_of_gains_and_of_draws_are_solved_as_their_arrays_are(upload, solved):
    gains, terms = [-3.0, 0.0, 2.0, -9.0], {**TERMS, "units": {"gain": "dB"}}
    expected = solved({"channel": {"type": "orthogonal", "gains": gains}, **terms})
    for content in (mat(g=np.array(gains)), b"gain (dB)\r\n-3\r\n0\r\n2\r\n-9\r\n"):
        assert unnoted(upload(content, terms=terms, type="orthogonal")) == expected
    drawn = upload(npy(H), type="samples", axes=["draw", "subcarrier", "rx", "tx"]).json()
    assert nats(drawn) == core.solve(core.Samples(H.reshape(15, 2, 4)), BUDGETS).capacity


@pytest.mark.parametrize(
    ("content", "channel", "fix"),
    [
        (npz(a=H, b=H[0]), {}, '"a" (3 x 5 x 2 x 4), "b" (5 x 2 x 4)'),
        (mat(a=H, s="x"), {"variable": "s"}, '"s" is text'),
        (mat(s={"h": H}), {}, '"s.h" (3 x 5 x 2 x 4)'),
        (npy(H[0]), {}, "The array is 5 x 2 x 4. Set `axes`"),
        (npy(H[0, 0, 0]), {}, "Set `axes`"),
        (mat(h=H[0]), {"type": "samples"}, "Set `axes`"),
        (npy(H), {"axes": ["rx", "tx"]}, "give 4 names, not 2"),
        (npy(H[0, 0]), {"axes": ["draw", "tx"]}, "no axis `draw`"),
        (npy(H[0, 0, 0]), {"type": "orthogonal"}, "power gains"),
        (b"1 -2 3 4", {"type": "orthogonal"}, "units.gain"),
        (b"1 2\n3 nan", {}, "[1, 1] (rx 1, tx 1, counting from 0) is NaN"),
        (npy(H[0] * np.nan), {"axes": WIDEBAND[1:]}, "[0, 0, 0]"),
        (npy(np.ones((0, 4))), {}, "empty"),
        (npy(H[0, 0] * 1e99), {}, "out of range"),
        (npy(np.array([{}], object)), {}, "never loaded"),
        (pickle.dumps([1.0, 2.0]), {}, "none of"),
        (b"", {}, "empty"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_unclear_is_refused_with_what_was_found(upload, content, channel, fix):
    assert fix in refused(upload(content, **channel))


def test_a_malformed_upload_says_how_to_send_one(http):
    assert "-F channel=@FILE" in refused(http.post("/v1/solve/file", json={}))
    assert "`problem` is missing" in refused(http.post("/v1/solve/file", files={"channel": b"1"}))
    broken = http.post("/v1/solve/file", files={"channel": b"1", "problem": b"{"})
    assert broken.json()["errors"][0]["pointer"] == "/problem"


def test_only_whole_subcarriers_may_be_nan(upload):
    h = H.copy()
    h[:, [1, 4]] = np.nan
    reply = upload(npy(h), axes=WIDEBAND).json()
    assert reply["results"] == upload(npy(H[:, [0, 2, 3]]), axes=WIDEBAND).json()["results"]
    assert (reply["warnings"][0][:4], reply["subcarriers_left_out"]) == ("2 of", [1, 4])
    h[2, 3, 1, 0] = np.nan
    *solved, failed = upload(npy(h), axes=WIDEBAND).json()["results"]
    assert failed["status"] == "invalid"
    for found, before in zip(solved, reply["results"][:2], strict=True):
        assert found["powers"] == pytest.approx(before["powers"], rel=1e-10)
    assert "snapshot 2, subcarrier 3, rx 1, tx 0" in failed["error"]["detail"]
    for wanted in ("csv", "npz", "svg"):
        assert upload(npy(h), f"solve/file?format={wanted}", axes=WIDEBAND).status_code == 200


def test_a_file_can_run_as_a_job(upload, server):
    h = H.copy()
    h[:, 0] = np.nan
    for content, axes in ((npy(h), WIDEBAND), (mat73(h=h[0]), WIDEBAND[1:])):
        job = server.finished(upload(content, "jobs", axes=axes).json()["id"])
        assert (job["kind"], job["result"]) == ("file", upload(content, axes=axes).json())
    assert "bounds antenna 0" in refused(upload(npy(h), "jobs", {}, axes=WIDEBAND))


@pytest.mark.parametrize(
    ("fields", "model"),
    [
        ({"max_users": 1}, {"users": [core.User(2)] * 2, "max_users": 1}),
        ({"users": [{"layers": 1}, {}]}, {"users": [core.User(2, layers=1), core.User(2)]}),
        (
            {"estimation_error": {"relative_db": -10}},
            {
                "users": [core.User(2)] * 2,
                "estimation_error": core.EstimationError(relative_db=-10),
            },
        ),
    ],
    ids=["max_users", "layers", "estimation_error"],
)
def test_a_file_job_keeps_the_options_of_its_model(upload, server, fields, model):
    h, terms = H[:, :2], {"total_power": 400}
    channel = {"type": "downlink", "axes": ["snapshot", "user", "rx", "tx"], "terms": terms}
    job = server.finished(upload(npy(h), "jobs", **channel, **fields).json()["id"])
    assert job["result"] == upload(npy(h), **channel, **fields).json()
    rates, plain = (
        [result["capacity"]["nats"] for result in reply["results"]]
        for reply in (job["result"], upload(npy(h), **channel).json())
    )
    models = (core.Downlink(each.reshape(4, 4), **model) for each in h)
    assert rates == pytest.approx([core.solve(m, core.Budgets(400)).capacity for m in models])
    assert rates != pytest.approx(plain)


def test_the_public_files_work_as_they_are(upload):
    reply = upload(public_file("csi_data.mat").read_bytes(), axes=WIDEBAND).json()
    assert [result["status"] for result in reply["results"]] == ["optimal"] * 10
    assert reply["warnings"][0].startswith("22 of")
    options = FileChannel(type="matrix", variable="imaginary")
    row = read(public_file("complex.mat").read_bytes(), options).values
    assert row.tolist() == [[1, -1, 1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j, 1j]]


@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
def test_a_truncated_file_is_refused_and_a_damaged_one_crashes_nothing(write):
    content, rng, options = write(H[0]), np.random.default_rng(1), FileChannel(type="matrix")
    for length in rng.integers(1, len(content) - 100, 40):
        with pytest.raises(InvalidRequestError):
            read(content[:length], options)
    for _ in range(150):
        damaged = np.frombuffer(content, np.uint8).copy()
        damaged[rng.integers(0, min(len(content), 300), 2)] = rng.integers(0, 256, 2)
        with contextlib.suppress(InvalidRequestError):
            assert read(damaged.tobytes(), options).values.dtype.kind in "fiuc"


def bombs():
    packer = zlib.compressobj(1)
    zeros = b"".join(packer.compress(bytes(2**20)) for _ in range(300)) + packer.flush()
    header = io.BytesIO()
    claim = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    np.lib.format.write_array_header_1_0(header, claim)
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as members:
        members.writestr("h.npy", header.getvalue())

    def swollen_chunk(file):
        dataset = file.create_dataset("h", (2, 2), float, chunks=(2, 2), compression="gzip")
        dataset.id.write_direct_chunk((0, 0), zeros)

    yield header.getvalue()
    yield archive.getvalue()
    yield mat(h=H)[:128] + struct.pack("<II", 15, len(zeros)) + zeros
    yield hdf5(lambda file: file.create_dataset("h", (10**6, 10**6), float, chunks=(9, 9)))
    yield hdf5(swollen_chunk)


def test_a_file_that_would_unpack_past_the_limit_is_refused(upload):
    for content in bombs():
        assert "unpacks to more than" in refused(upload(content))


def test_a_mat_file_cannot_reach_another_file(upload, tmp_path):
    other, raw = tmp_path / "other.h5", tmp_path / "raw"
    raw.write_bytes(np.ones(8).tobytes())
    with h5py.File(other, "w") as file:
        file["h"] = np.ones((4, 2))

    def virtual(file):
        layout = h5py.VirtualLayout((4, 2), float)
        layout[:] = h5py.VirtualSource(other, "h", (4, 2))
        file.create_virtual_dataset("h", layout)

    for fill in (
        virtual,
        lambda file: file.update(h=h5py.ExternalLink(other, "h")),
        lambda file: file.update({"#x": h5py.ExternalLink(other, "h"), "h": h5py.SoftLink("/#x")}),
        lambda file: file.create_dataset("h", (4, 2), float, external=[(raw, 0, 64)]),
    ):
        assert "never followed" in refused(upload(hdf5(fill), variable="h"))


def test_the_command_line_reads_a_file_as_the_service_does(upload, tmp_path):
    path = tmp_path / "h.mat"
    path.write_bytes(mat(h=H, other=H))
    flags = ["--type", "matrix", "--variable", "h", "--axes", ",".join(WIDEBAND)]
    printed = pgpc(
        "solve", path, "--problem", json.dumps(TERMS), *flags, "-o", tmp_path / "out.npz"
    )
    assert json.loads(printed.stdout) == upload(mat(h=H), axes=WIDEBAND).json()
    assert np.load(tmp_path / "out.npz")["precoder"].shape == (3, 5, 4, 2)
