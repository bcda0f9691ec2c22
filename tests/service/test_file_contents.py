"""A request can say what a file holds. What neither of them says comes with a warning."""

import json
import re

import numpy as np
import pytest

import pgpc_core as core
from pgpc_service.errors import InvalidRequestError
from pgpc_service.solving.plans import SolvePlan
from tests.public_data import ROOT

from .channel_files import CAPACITY, H, answer, cell, mat, mat73, npy, npz, planned, workbook

GAINS, DOWNLINK = {"type": "orthogonal"}, {"type": "downlink"}
DB = {"units": {"gain": "dB"}}
DBM = {"units": {"power": "dBm"}, "total_power": 30, "noise_power": -94}
LOSSES = np.array([95.0, 104, 121])
OF_LOSSES, OF_DOWNLINK = 9.918790556, 5.998528541
AS_EACH_KIND = {
    "loss_db": LOSSES,
    "gain_db": -LOSSES,
    "loss": 10 ** (LOSSES / 10),
    "gain": 10 ** (-LOSSES / 10),
    "amplitude": -(10 ** (-LOSSES / 20)),
}
USERS = {**DOWNLINK, "variable": "H{:}", "axes": ["user", "rx", "tx"]}
LOSS_DB = {**GAINS, "values": "loss_db"}


def sample(name):
    return (ROOT / "tests/data/channel-files" / name).read_bytes()


def ids(value):
    return value if isinstance(value, str) and len(value) < 40 else ""


STATED = [
    ("drive_test.csv", DBM, LOSS_DB, OF_LOSSES),
    ("no_header_losses.csv", DBM, {**LOSS_DB, "columns": [1]}, OF_LOSSES),
    (
        "letter_indices.csv",
        {},
        {**DOWNLINK, "index_columns": {"m": "tx", "k": "user"}},
        OF_DOWNLINK,
    ),
    ("tx_by_user.npy", {}, {**DOWNLINK, "axes": ["tx", "user"]}, OF_DOWNLINK),
    ("unnamed_sheets.xlsx", {}, {"variable": "Sheet1", "imag_variable": "Sheet2"}, CAPACITY),
    ("parts_in_halves.csv", {}, {"columns": [0, 1, 2], "imag_columns": [3, 4, 5]}, CAPACITY),
    ("unequal_users.mat", {}, USERS, 4.858885359),
    (
        "user_by_site_cells.mat",
        {},
        {**DOWNLINK, "variable": "H{:,:}", "axes": ["user", "tx", "rx", "tx"]},
        6.424740856,
    ),
    ("version_4.mat", {}, {}, CAPACITY),
    ("string_units.nc", {}, {**GAINS, "values": "gain_db"}, 11.388420473),
    ("string_units.nc", DB, GAINS, 11.388420473),
    ("complex_dimension.nc", {}, {}, 4.244917421),
    ("complex_dimension.nc", {}, {"axes": ["tx"]}, 4.244917421),
    ("complex_dimension.nc", {}, {"axes": ["tx", "part"]}, 4.244917421),
]


@pytest.mark.parametrize(("name", "settings", "channel", "nats"), STATED, ids=ids)
def test_a_file_that_is_described_gets_its_value_and_no_warning(name, settings, channel, nats):
    solution = answer(sample(name), settings, **channel)
    assert solution["capacity"]["nats"] == pytest.approx(nats, 1e-8)
    assert "warnings" not in solution


@pytest.mark.parametrize(
    ("content", "settings", "channel"),
    [
        (npy(H), {}, {}),
        (npy(H.real), {}, {}),
        (npy(H * 1e-5), DBM, DOWNLINK),
        (npz(H=H, G=2 * H), {}, {"variable": "H"}),
        ("rx,tx,re,im\n0,0,1,0\n0,1,2,0", {}, {}),
        ("a,b\n1+2j,3-1j", {}, {}),
        ("antenna,gain\n0,3\n1,5", {}, GAINS),
        ("|h|^2\n3\n5", {}, GAINS),
        ("Gain (dB)\n3\n5", DB, GAINS),
        ("-80\n-90", DB, GAINS),
        (npy(-LOSSES), DB, GAINS),
    ],
    ids=ids,
)
def test_an_unambiguous_file_gets_no_warning(content, settings, channel):
    assert "warnings" not in answer(content, settings, **channel)


AMPLITUDE, GAIN = {"values": "amplitude"}, {"values": "gain"}
DOUBTFUL = [
    (sample("drive_test.csv"), {}, GAINS, ['"PLreal"'], LOSS_DB),
    (sample("no_header_losses.csv"), {}, {**GAINS, "columns": [1]}, [], LOSS_DB),
    (sample("noise_only.csv"), {}, GAINS, ['"noise"'], GAIN),
    (
        sample("large_scale.mat"),
        {},
        {**DOWNLINK, "axes": ["tx", "user"]},
        ["never negative", "`path_loss`"],
        AMPLITUDE,
    ),
    (
        sample("letter_indices.csv"),
        {},
        {},
        ['{"m": "rx", "k": "tx"}'],
        {"index_columns": {"m": "tx", "k": "rx"}},
    ),
    (sample("real_part_only.csv"), {}, {}, ["no imaginary", "`imag_columns`"], AMPLITUDE),
    (
        sample("unnamed_sheets.xlsx"),
        {},
        {"variable": "Sheet1"},
        ['"Sheet2"'],
        {"imag_variable": "Sheet2"},
    ),
    (mat(A=H.real, B=H.imag), {}, {"variable": "A"}, ['"B"'], {"imag_variable": "B"}),
    (npy(-abs(H)), {}, {}, ["never positive"], AMPLITUDE),
    ("rsrp\n9.5\n10.4", DB, GAINS, ['"rsrp"'], LOSS_DB),
    ("Fade depth (dB)\n3\n12", DB, GAINS, ["Fade depth"], LOSS_DB),
    ("magnitude\n3\n5", {}, GAINS, ["linear power gains"], AMPLITUDE),
    (npz(H=np.array([3.0, 5])), {}, GAINS, ['"H"'], AMPLITUDE),
    ("tx1,tx2,tx4\n1+1j,2,3", {}, {}, ["tx 3"], {"columns": ["tx1", "tx2", "tx4"]}),
    ("x,a,b\n7,1+1j,2j", {}, {}, ['"x", "a", "b"'], {"columns": ["a", "b"]}),
    ("gain\n2\n0.5", {**DBM, "noise_power": 0}, GAINS, ["+3.01 dB"], GAIN),
    (npy(H), {**DBM, "noise_power": 0}, {}, ["above 0 dB"], AMPLITUDE),
]


@pytest.mark.parametrize(("content", "settings", "channel", "said", "settled"), DOUBTFUL, ids=ids)
def test_a_default_is_warned_of_until_its_field_is_set(content, settings, channel, said, settled):
    warnings = answer(content, settings, **channel)["warnings"]
    field = f"`{[*settled][-1]}`"
    assert any(all(words in warning for words in (*said, field)) for warning in warnings)
    assert "warnings" not in answer(content, settings, **channel | settled)


@pytest.mark.parametrize(("kind", "numbers"), AS_EACH_KIND.items())
def test_values_overrules_a_header_and_the_unit_of_gain(kind, numbers):
    settings = {**DBM, "units": {"power": "dBm", "gain": "dB"}}
    content = "\n".join(["loss_linear", *map(str, numbers)])
    from_file = answer(content, settings, **GAINS, values=kind)
    assert from_file.pop("read_as")["values"] == kind
    channel = {**GAINS, "gains": numbers.tolist(), "values": kind}
    for solution in (from_file, SolvePlan.parse({"channel": channel, **settings}).run()):
        assert solution["capacity"]["nats"] == pytest.approx(OF_LOSSES, 1e-9)
        assert "warnings" not in solution


@pytest.mark.parametrize(
    "model", [{"type": "orthogonal_fading"}, {"type": "rayleigh", "rx_antennas": 1}]
)
def test_a_mean_gain_takes_values(model):
    def solved(**channel):
        return SolvePlan.parse({"channel": {**model, "tx_antennas": 2, **channel}, **DBM}).run()

    as_loss = solved(mean_gain=100, values="loss_db")
    assert as_loss["capacity"] == pytest.approx(solved(mean_gain=1e-10)["capacity"])
    assert "warnings" not in as_loss
    assert "above 0 dB" in solved(mean_gain=100)["warnings"][-1]


def test_complex_amplitudes_give_their_power_gains():
    values = planned(npy(H[0]), **GAINS, **AMPLITUDE).snapshots.values
    assert values.tolist() == [pytest.approx([5, 1.25, 0.625])]


def test_an_infinite_loss_is_no_gain_and_its_opposite_is_invalid():
    plan = planned("inf,10\n-inf,10", **LOSS_DB, axes=["snapshot", "tx"])
    assert plan.snapshots.values[0].tolist() == [0, 0.1]
    assert list(plan.snapshots.invalid) == [1]


def test_a_unit_in_a_cells_format_counts_as_one_in_its_header():
    content = workbook('0.0" dB"', a=[["Gain"], [10], [20]])
    assert planned(content, DB, **GAINS).snapshots.values.tolist() == [[10, 100]]
    with pytest.raises(InvalidRequestError, match=r'Gain dB.*`values` to "gain_db"'):
        planned(content, **GAINS)


def rows_of(header, line):
    return "\n".join([header, *(line(i, j, z) for (j, i), z in np.ndenumerate(H.T))])


LONG = rows_of("u,v,a,b", lambda i, j, z: f"{j},{i},{z.real},{z.imag}")
BY_NAME = {"index_columns": {"u": "tx", "v": "rx"}, "columns": ["a"], "imag_columns": ["b"]}


@pytest.mark.parametrize(
    ("content", "channel"),
    [
        (LONG, BY_NAME),
        (LONG.replace("u,v", "rx,tx"), {**BY_NAME, "index_columns": {"rx": "tx", "tx": "rx"}}),
        (
            LONG.partition("\n")[2],
            {"index_columns": {"0": "tx", "1": "rx"}, "columns": [2], "imag_columns": [3]},
        ),
        (
            workbook(a=[[1]], b=[row.split(",") for row in LONG.split()]),
            {**BY_NAME, "variable": "b"},
        ),
        (
            rows_of("time,x,y,h", lambda i, j, z: f"{3 * i + j},{j / 2},{i},{z}"),
            {"index_columns": {"x": "tx", "y": "rx"}},
        ),
        (rows_of("rx,m,h", lambda i, j, z: f"{i},{j},{z}"), {"index_columns": {"m": "tx"}}),
        (
            rows_of("r,t,p,h", lambda i, j, z: f"{i},{j},1,{z.imag}\n{i},{j},0,{z.real}"),
            {"index_columns": {"r": "rx", "t": "tx", "p": "part"}},
        ),
        (
            "\n".join(["tx0,tx1,tx2", *(",".join(map(str, row[::-1])) for row in H)]),
            {"columns": ["tx2", "tx1", "tx0"]},
        ),
    ],
    ids=range(8),
)
def test_columns_are_read_as_the_request_says(content, channel):
    plan = planned(content, **channel)
    assert plan.snapshots.values[0].tolist() == H.tolist()
    assert not plan.snapshots.warnings


@pytest.mark.parametrize(
    ("content", "column"),
    [
        ("SITE,PATH LOSS\nA,10\nB,20", "Path loss"),
        ('Site,"Path\r\nloss"\n"A\nnorth",10\nB,20', "Path loss"),
        ("Site,Range,Lp\n,m,-\nA,5,10\nB,7,20", "Lp"),
        ('Site,Kind,Range,Lp,Note\nA,x,"1,200.5",10,y\nB,x,7,20,y', "Lp"),
        ('A,x,"1,200.5",10,y\nB,x,7,20,y', 3),
        ("```csv\n5,10\n\n7,20\n```", 1),
    ],
)
def test_a_named_column_is_found_in_an_untidy_table(content, column):
    snapshots = planned(content, **LOSS_DB, columns=[column]).snapshots
    assert snapshots.values.tolist() == [[0.1, 0.01]]
    assert not snapshots.warnings


def test_a_row_of_data_that_is_taken_for_the_header_is_warned_of():
    (warning,) = answer("A,x,y,10.5,7\nB,x,y,20,z\nC,x,y,30,z", **LOSS_DB)["warnings"]
    assert '"10.5" was taken for the header' in warning


def test_index_columns_may_share_an_axis_or_be_none():
    content = "site,element,gain\n1,0,3\n0,1,2\n0,0,1\n1,1,4"
    merged = planned(content, **GAINS, index_columns={"site": "tx", "element": "tx"})
    assert merged.snapshots.values.tolist() == [[1, 2, 3, 4]]
    in_order = planned("freq,gain\n28,3\n28,1", **GAINS, index_columns={})
    assert in_order.snapshots.values.tolist() == [[3, 1]]


def test_read_as_names_the_columns():
    halves = answer(sample("parts_in_halves.csv"), columns=[0, 1, 2], imag_columns=[3, 4, 5])
    assert halves["read_as"] == {
        "variable": None,
        "values": "amplitude",
        "axes": {"rx": 2, "tx": 3},
        "columns": [0, 1, 2],
        "imag_columns": [3, 4, 5],
    }
    assert answer(sample("drive_test.csv"), **GAINS, columns=[1])["read_as"]["columns"] == [
        "PLreal"
    ]


def test_cells_of_unequal_users_stack_with_any_other_axes():
    h = np.random.default_rng(0).normal(size=(2, 3, 4, 2)).view(complex)[..., 0]
    cells = np.concatenate([cell(each[:1].T, each[1:].T) for each in h])
    channel = {**DOWNLINK, "variable": "H{:,:}", "axes": ["snapshot", "user", "tx", "rx"]}
    results = answer(mat(H=cells), **channel, users=[{"name": "a"}, {"weight": 2}])["results"]
    users = [core.User(1, name="a"), core.User(2, 2)]
    for result, each in zip(results, h, strict=True):
        expected = core.solve(core.Downlink(each, users=users), core.Budgets(10))
        assert result["capacity"]["nats"] == pytest.approx(expected.capacity)
    second = planned(mat(H=cells), **channel | {"variable": "H{2,:}", "axes": channel["axes"][1:]})
    assert second.snapshots.values.tolist() == [h[1].tolist()]


def test_unequal_users_are_reported_with_their_own_sizes():
    assert answer(sample("unequal_users.mat"), **USERS)["read_as"]["user_sizes"] == [2, 1]
    assert "user_sizes" not in answer(mat(H=cell(H[:1], H[1:])), **USERS)["read_as"]


TRACES = (
    "Analyser 9\nTrace,A\nStart,1e5\nStop,3e5\nFormat,Log Mag\n\nFrequency,Data\n"
    "1e5,-95\n2e5,-104\n3e5,-121\n"
    "Trace,B\nStart,1e5\nStop,3e5\nFormat,Phase\n\nFrequency,Data\n1e5,20\n2e5,-130\n3e5,7\n"
)
ENCLOSED = (
    "!CSV A.01\n!Maker,N1,X2,A.12\n\nBEGIN CH1\nFreq(Hz),S21(DB),S21(DEG)\n"
    "1e5,-95,20\n2e5,-104,-130\n3e5,-121,7\nEND\n"
)


@pytest.mark.parametrize(
    ("content", "column", "blocks"),
    [
        (TRACES, "Data", [(6, 10), (15, 19)]),
        (ENCLOSED, "S21(DB)", [(4, 8)]),
        (workbook(a=[line.split(",") for line in ENCLOSED.splitlines()]), "S21(DB)", [(4, 8)]),
        ("level\n-95\n-104\n-121\nEnd of log\n", "level", [(0, 4)]),
    ],
    ids=["two traces", "enclosed", "enclosed in a sheet", "footer"],
)
def test_a_table_among_other_lines_is_refused_with_the_lines_that_read_it(content, column, blocks):
    with pytest.raises(InvalidRequestError, match=re.escape(f'"{column}"')) as refusal:
        answer(content, DBM, **GAINS)
    advised = re.findall(r"`skip_rows` to (\d+) and `last_row` to (\d+)", str(refusal.value))
    assert [tuple(map(int, each)) for each in advised] == blocks
    lines = dict(zip(("skip_rows", "last_row"), blocks[0], strict=True))
    solution = answer(content, DBM, **GAINS, **lines, columns=[column], values="gain_db")
    assert solution["capacity"]["nats"] == pytest.approx(OF_LOSSES)
    assert "warnings" not in solution


def test_a_word_for_no_signal_is_named_before_an_empty_note():
    survey = "range,walls,P (dBm)\n9.5,1,-95\n7.5,,NP\n8.5,2,-104\n9.5,3,-121\nfar,,NP"
    with pytest.raises(InvalidRequestError, match=r'"NP".*-inf dB.*"P \(dBm\)".*`columns`') as no:
        answer(survey, DBM, **GAINS)
    assert "last_row" not in str(no.value)
    mended = answer(survey.replace("NP", "-inf"), DBM, **GAINS, columns=[2], values="gain_db")
    assert mended["capacity"]["nats"] == pytest.approx(OF_LOSSES)


@pytest.mark.parametrize("mark", [",", ";", "\t", " "])
def test_a_comment_with_the_names_in_columns_is_the_header(mark):
    content = "% imsi,rsrp,sinr\n7,-95,3\n8,-104,2\n9,-121,1".replace(",", mark)
    solution = answer(content, DBM, **GAINS, columns=["RSRP"], values="gain_db")
    assert solution["capacity"]["nats"] == pytest.approx(OF_LOSSES)
    assert (solution["read_as"]["columns"], solution.get("warnings")) == (["rsrp"], None)


@pytest.mark.parametrize(
    ("header", "keys", "is_doubted"),
    [
        ("Cell ID", "AAA", False),
        ("Cell ID", "AAB", True),
        ("time,carrier", ["0,5", "0,5", "1,5"], True),
    ],
)
def test_a_log_whose_times_or_identifiers_repeat_is_taken_in_order(header, keys, is_doubted):
    rows = "".join(f"{key},{loss}\n" for key, loss in zip(keys, LOSSES, strict=True))
    log, channel = f"{header},PL\n{rows}", {**LOSS_DB, "columns": ["PL"]}
    solution = answer(log, DBM, **channel)
    assert solution["capacity"]["nats"] == pytest.approx(OF_LOSSES)
    assert ["`index_columns`" in each for each in solution.get("warnings", [])] == [
        True
    ] * is_doubted
    assert "warnings" not in answer(log, DBM, **channel, index_columns={})
    with pytest.raises(InvalidRequestError, match="both give tx 0"):
        answer("tx,PL\n0,95\n0,104", DBM, **channel)


def test_unequal_users_may_have_their_parts_apart():
    content = mat(H=cell(H.real, H.real[:1]), G=cell(H.imag, -H.imag[:1]))
    values = planned(content, **USERS, imag_variable="G{:}").snapshots.values
    assert values[0].tolist() == [*H.tolist(), H[0].conj().tolist()]


REFUSED = [
    (sample("tx_by_user.npy"), DOWNLINK, "fewer users.*read as 3 rx by 2 tx.*`axes`"),
    (sample("letter_indices.csv"), DOWNLINK, "read as 3 rx by 2 tx.*`index_columns`"),
    (sample("uncomputed_formula.xlsx"), GAINS, "formula in A4 was never computed"),
    (workbook(a=[["gain"], ["=1+1"], [2]]), GAINS, "formula in A2"),
    (sample("integer_fill.nc"), {**GAINS, "values": "gain_db"}, r"tx 2, counting from 0\) is NaN"),
    (sample("string_units.nc"), GAINS, '"gain dB" is a loss or a gain in dB'),
    (sample("unequal_users.mat"), DOWNLINK, "{:} in place of a number"),
    (sample("unequal_users.mat"), {**USERS, "axes": ["user", "tx", "rx"]}, "Element 2 is 1 x 3"),
    (sample("unequal_users.mat"), {**USERS, "axes": ["snapshot", "rx", "tx"]}, "Element 2"),
    (sample("unequal_users.mat"), {**USERS, "users": [{}, {"size": 2}]}, "2 users of size 2, 1"),
    (mat(H=cell(H, np.ones((0, 3)))), USERS, "Element 2 is 0 x 3"),
    (sample("user_by_site_cells.mat"), DOWNLINK, "{:,:} keeps"),
    (sample("user_by_site_cells.mat"), {"variable": "H{:,4}"}, "no element {:,4} of 2 x 3"),
    (sample("no_header_losses.csv"), GAINS, "`columns`"),
    (sample("version_4.mat")[:-8], {}, "MATLAB file is truncated"),
    (npy(H), {"values": "loss_db"}, "/values: .*`orthogonal`.*`rayleigh`"),
    (mat73(H=H), {"columns": [0]}, "/columns: This file holds arrays"),
    ("2\n0", {**GAINS, "values": "loss"}, r"tx 1, counting from 0\) is 0. Give a linear loss"),
    ("2\n1e4", {**GAINS, "values": "gain_db"}, "tx 1.*at most 900 dB"),
    ("1,2\n3,4", {"columns": [2]}, "/columns: There is no column 2.*from 0 to 1"),
    (LONG, {"columns": ["c"]}, '/columns: No single column is headed "c"'),
    (LONG, {"columns": [True]}, "/columns/0: Give a column's header"),
    (LONG, {"columns": ["a", 2]}, "named twice"),
    (LONG, {"imag_columns": ["b"]}, "/columns: .*one real part for each"),
    (LONG, {"columns": ["a"], "variable": "b"}, "only one of them"),
    (LONG, {"columns": ["a"], "index_columns": {"a": "tx"}}, "as values too"),
    (LONG, {"index_columns": {"u": "user"}}, "/index_columns: .*`downlink`"),
    (LONG, {**BY_NAME, "index_columns": {"u": "part", "v": "rx"}}, "real and imaginary parts"),
    (
        "time,freq,snr\n0,28,3\n1,39,1\n1,28,2",
        GAINS,
        "no row for time 0, freq 39.*`index_columns` to {}",
    ),
    ("a,gain\n\x1b[32mA,1", GAINS, "line 2 has a control character"),
    ("1\n2", {"index_columns": {"0": "tx"}}, "Leave one for values"),
]


@pytest.mark.parametrize(("content", "channel", "fix"), REFUSED, ids=[each[2] for each in REFUSED])
def test_a_description_that_does_not_fit_is_refused_with_the_fix(content, channel, fix):
    with pytest.raises(InvalidRequestError, match=fix):
        answer(content, **channel)


def test_an_error_in_one_snapshot_says_how_the_axes_were_read():
    (result,) = answer(npy(H.T[None]), **DOWNLINK, axes=["snapshot", "user", "tx"])["results"]
    assert "read as 1 snapshot by 3 user by 2 tx" in result["error"]["detail"]


def test_every_route_takes_values(server, http, solved):
    problem = {"channel": {**LOSS_DB, "gains": LOSSES.tolist()}, **DBM}
    amplitudes = {"channel": {"type": "matrix", "real": [[1]], **GAIN}, "total_power": 1}
    in_batch, refused = solved({"problems": [problem, amplitudes]}, "batch")["results"]
    assert refused["error"]["errors"][0]["pointer"] == "/problems/1/channel/values"
    parts = {
        "channel": sample("no_header_losses.csv"),
        "problem": json.dumps({**DBM, "channel": {**LOSS_DB, "columns": [1]}}),
    }
    jobs = [
        http.post("/v1/jobs", files=parts),
        http.post("/v1/jobs", json={"kind": "solve", "problem": problem}),
    ]
    for solution in (
        solved(problem),
        in_batch,
        solved({"problem": problem, "total_powers": [30]}, "sweep")["points"][0],
        http.post("/v1/solve/file", files=parts).json(),
        *(server.finished(job.json()["id"])["result"] for job in jobs),
    ):
        assert solution["capacity"]["nats"] == pytest.approx(OF_LOSSES, 1e-9)
    for wanted in ("csv", "npz", "mat", "msgpack"):
        assert http.post(f"/v1/solve/file?format={wanted}", files=parts).status_code == 200


@pytest.mark.parametrize("route", ["solve", "jobs"])
@pytest.mark.parametrize(("name", "encoding"), [("Café", "cp1252"), ("表", "shift_jis")])
def test_a_body_in_a_legacy_code_page_is_refused_for_its_encoding(http, route, name, encoding):
    problem = {"channel": {**GAINS, "gains": [1]}, "total_power": 1, "id": name}
    body = problem if route == "solve" else {"kind": "solve", "problem": problem}
    reply = http.post(f"/v1/{route}", content=json.dumps(body, ensure_ascii=False).encode(encoding))
    assert reply.status_code == 422
    assert "encoding is not UTF-8: line 1" in reply.json()["detail"]
