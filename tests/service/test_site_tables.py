"""Tables of losses from sites to places."""

import json

import numpy as np
import pytest

from pgpc_service import jsonio
from pgpc_service.errors import InvalidRequestError
from pgpc_service.jobs import kinds
from tests.public_data import ROOT

from .channel_files import answer, npy, planned, workbook

FILES = ROOT / "tests/data/channel-files"
LOSSES = np.array([[95, 104, 121], [108, 99, 113.5]])
RADIO = {"units": {"power": "dBm"}, "noise_power": -94, "total_power": None, "site_budgets": 30}
FAIR = RADIO | {"objective": {"type": "max_min"}}
BY_SITE, BY_PAIR = ((FILES / name).read_text() for name in ("losses_by_site.csv", "ap_and_ue.csv"))
SHEET = [
    ["Path loss (dB), ground floor"],
    [],
    ["location", "x (m)", "y (m)", "North", "Mall", "Depot", "Roof"],
    ["lobby", 0, 5, 95, 104, 121, None],
    ["car park", 40.5, None, 108, 99, 113.5, None],
]
PAIRS = [["Survey 3"], ["id", "ap", "ue", "lat", "lon", "loss (dB)"]] + [
    [2 * m + k, m + 1, k + 1, 50 + k, k, LOSSES[k, m]] for m in (2, 0, 1) for k in (1, 0)
]


def together(content, settings=FAIR, **channel):
    return answer(content, settings, **{"type": "path_loss", "values": "loss_db", **channel})


def alone(content, settings=RADIO, **channel):
    return together(content, settings, **{"type": "rayleigh", **channel})


def losses_in(content, **channel):
    plan = planned(content, FAIR, type="path_loss", values="loss_db", **channel)
    with np.errstate(divide="ignore"):
        return (-10 * np.log10(plan.snapshots.values)).round(6).tolist()


@pytest.mark.parametrize(
    "content",
    [
        BY_SITE,
        BY_PAIR,
        workbook(Losses=SHEET),
        workbook(Losses=PAIRS),
        npy(LOSSES),
        "95,104,121\n108,99,113.5",
        "lobby,95,104,121\ncar park,108,99,113.5",
        "Ort;Nord;Ost;West\n;dB;dB;dB\nHalle;95;104;121\nHof;108;99;113,5",
        "site,lobby,car park\nNorth,95,108\nMall,104,99\nDepot,121,113.5",
        "ue,101,102,103\n7,95,104,121\n3,108,99,113.5",
        ",0,1,2\n0,95,104,121\n1,108,99,113.5",
        "# AP 1,AP 2,AP 3\n95,104,121\n108,99,113.5",
    ],
    ids=range(12),
)
def test_each_layout_answers_both_questions(content):
    assert together(content)["objective"]["value"] == pytest.approx(0.88699738, rel=1e-8)
    reply = alone(content)
    rates = [each["capacity"]["nats"] for each in reply["results"]]
    assert rates == pytest.approx([6.407386101, 5.552729351], rel=1e-9)
    assert reply["summary"]["p50"]["nats"] == pytest.approx(np.mean(rates))


def test_names_and_coordinates_are_kept():
    content = workbook(Losses=SHEET)
    fair, each = together(content, users=[{"weight": 2}, {"name": "own"}]), alone(content)
    assert [user["name"] for user in fair["users"]] == ["lobby", "own"]
    assert [result["id"] for result in each["results"]] == ["lobby", "car park"]
    for reply, groups in ((fair, fair["groups"]), (each, each["results"][1]["groups"])):
        assert [group["name"] for group in groups] == reply["read_as"]["sites"] == SHEET[2][3:]
        assert reply["coordinates"] == {
            "columns": ["x (m)", "y (m)"],
            "x": [0, 40.5],
            "y": [5, None],
        }
        assert "warnings" not in reply
    pairs = together(workbook(Losses=PAIRS))["coordinates"]
    assert pairs == {"columns": ["lon", "lat"], "x": [0, 1], "y": [50, 51]}


def test_one_cell_may_hold_both_coordinates():
    found = alone('name,"lat, lon",A\n=1+1,"51.5, -0.12",95\n007,,99')
    assert found["coordinates"] == {
        "columns": ["lon", "lat"],
        "x": [-0.12, None],
        "y": [51.5, None],
    }
    assert [each["id"] for each in found["results"]] == ["=1+1", "007"]


def test_a_title_may_say_what_the_numbers_are():
    reply = together(
        workbook(Sheet=SHEET), FAIR | {"units": {"power": "dBm", "gain": "dB"}}, values=None
    )
    assert reply["read_as"]["values"] == "loss_db"


def test_empty_cells_and_missing_pairs_are_not_heard():
    off = np.inf
    sparse = "location,A,B,C\ncellar,,,\nhall,,,121\nyard,108,NA"
    assert losses_in(sparse) == [[[off, off, off], [off, off, 121], [108, off, off]]]
    assert losses_in("ue,ap,pl\n1,1,95\n2,2,99") == [[[95, off], [off, 99]]]
    for reply in (alone(sparse), together(sparse, RADIO)):
        assert reply["summary"]["count"] == 3
        assert "1 of the 3 places" in reply["warnings"][0]


def test_the_request_overrules_the_headers():
    content = "mast,phone,metres,dB\na,p,9,95\nb,p,8,104"
    options = {"index_columns": {"mast": "site", "phone": "user"}, "columns": ["dB"]}
    assert losses_in(content, **options) == [[[95, 104]]]
    assert losses_in("95,108\n104,99", axes=["site", "user"]) == [[[95, 104], [108, 99]]]
    assert losses_in("name,X,Y\nhall,95,104", columns=["Y", "X"]) == [[[104, 95]]]


def test_each_drop_is_solved_by_itself():
    content = "drop,ue,A,B\n1,a,95,104\n1,b,108,99\n2,a,100,101\n2,b,90,120"
    options = {"pilots": {"length": 1, "power": 20}, "antennas_per_site": 2}
    reply = together(content, **options)
    second = together("ue,A,B\na,100,101\nb,90,120", **options)
    del second["read_as"]
    assert jsonio.encode(reply["results"][1]) == jsonio.encode(second | {"id": "2"})
    assert reply["summary"]["count"] == 4


def test_rician_reads_the_same_table():
    reply = alone(BY_SITE, type="rician", k_factor=0.0, antennas_per_site=[1, 2, 1], rx_antennas=2)
    exact = alone(BY_SITE, antennas_per_site=[1, 2, 1], rx_antennas=2)
    assert reply["summary"]["mean"]["nats"] == pytest.approx(
        exact["summary"]["mean"]["nats"], rel=1e-2
    )


@pytest.mark.parametrize(
    ("content", "channel", "pointer", "said"),
    [
        (BY_SITE, {"precoding": "zero_forcing"}, "antennas_per_site", 'Site "North"'),
        (BY_SITE, {"precoding": "linear"}, "precoding", "maximum_ratio"),
        (
            BY_SITE,
            {"type": "rayleigh", "antennas_per_site": [1, 2]},
            "antennas_per_site",
            "3 sites",
        ),
        (BY_SITE, {"type": "rician"}, "k_factor", "Add"),
        (BY_SITE, {"type": "rayleigh", "serving": {"strongest": 1}}, "serving", "`path_loss`"),
        (BY_SITE, {"users": [{}]}, "users", "2"),
        (BY_SITE, {"imag_columns": [1]}, "imag_columns", "real"),
        (BY_SITE, {"axes": ["rx", "tx"]}, "axes", "user, site"),
        (
            BY_SITE,
            {"type": "matrix"},
            "values",
            "`path_loss` to serve all places at once, or `rayleigh`",
        ),
        (BY_PAIR, {"type": "matrix", "values": None}, "axes", "`path_loss` to serve"),
        (BY_PAIR, {"type": "orthogonal"}, "axes", "`path_loss` to serve"),
        ("ap,ue,a,b\n1,1,95,3", {}, "columns", "one column"),
        (BY_SITE + "roof,9x,1,1", {}, None, 'Line 4, under "North"'),
        (BY_SITE + "roof,top,1,1,1", {}, None, "double quotes"),
        (BY_PAIR + "1,1,90", {}, None, "Lines 2 and 8"),
        ("location,A,B", {}, None, "no rows of numbers"),
    ],
    ids=range(16),
)
def test_a_bad_table_names_its_field_and_the_mend(content, channel, pointer, said):
    with pytest.raises(InvalidRequestError) as caught:
        together(content, RADIO, **channel)
    error = caught.value.errors[0]
    assert error["pointer"] == (f"/problem/channel/{pointer}" if pointer else "/channel")
    assert said in error["detail"]


def test_orthogonal_still_answers_and_names_the_two_models():
    reply = together(BY_SITE, RADIO, type="orthogonal", axes=["snapshot", "tx"])
    assert len(reply["results"]) == 2
    assert any("`path_loss`" in each and "`rayleigh`" in each for each in reply["warnings"])


@pytest.mark.parametrize("is_summarised", [True, False])
def test_chunks_join_into_the_whole_answer(is_summarised):
    """A job that an earlier release cut up has no summary in its outline."""
    problem = {"channel": {"type": "rayleigh", "values": "loss_db"}, **RADIO}
    work, whole = kinds.file_work(BY_SITE.encode(), problem), alone(BY_SITE)
    outline, stored = work.outline() | {"chunks": 2, "cuts": [0, 1, 2]}, {}
    if not is_summarised:
        del outline["summary"], whole["summary"]

    def read(*names):
        return {name: stored[name] for name in names}

    for chunk in range(2):
        stored.update(kinds.outputs("file", outline, chunk, work.run(outline, chunk, {})))
        merge = kinds.merge_chunk("file", outline, chunk, read)
        stored.update(merge.written)
        assert merge.progress == (chunk + 1) / 2
    joined = b"".join(stored[name] for name in sorted(stored) if name.startswith("result/"))
    assert json.loads(joined) == json.loads(jsonio.encode(whole))


def survey(header, extra):
    """Ten places and three sites, with one more column."""
    losses = np.random.default_rng(0).uniform(90, 130, (10, 3)).round(1).tolist()
    rows = [[f"p{k}", *row, x] for k, (row, x) in enumerate(zip(losses, extra, strict=True))]
    return "\n".join(",".join(map(str, row)) for row in [["place", "A", "B", "C", header], *rows])


@pytest.mark.parametrize("header", ["Population", "Population 2020", "traffic"])
def test_a_column_that_is_headed_as_no_site_is_left_out(header):
    reply = together(survey(header, range(100, 110)))
    assert reply["read_as"]["sites"] == ["A", "B", "C"]
    assert header in reply["warnings"][0]


@pytest.mark.parametrize("solved", [together, alone])
@pytest.mark.parametrize("numbers", [range(20, 320, 30), [1.5] * 10, range(4000, 4010)])
def test_a_column_that_cannot_be_losses_is_refused_until_it_is_settled(solved, numbers):
    table = survey("Einwohner", numbers)
    with pytest.raises(InvalidRequestError, match=r"Einwohner.*leave_out"):
        solved(table)
    reply = solved(table, leave_out=["Einwohner"])
    assert reply["read_as"]["sites"] == reply["read_as"]["columns"] == ["A", "B", "C"]
    assert solved(table, columns=["A", "Einwohner"])["read_as"]["sites"] == ["A", "Einwohner"]


@pytest.mark.parametrize(
    ("numbers", "warning"),
    [
        (range(100, 110), "whole numbers"),
        ([0] * 4 + [101.5] * 6, "0 dB, in 4 of the cells"),
        ([999] * 4 + [101.5] * 6, None),
        ([999] * 10, None),
        (np.arange(170.5, 180), None),
    ],
)
def test_odd_numbers_get_a_warning_and_a_weak_site_gets_none(numbers, warning):
    found = together(survey("D", numbers)).get("warnings", [])
    assert warning in found[0] if warning else not found


@pytest.mark.parametrize("content", [workbook(Losses=SHEET), BY_SITE])
def test_a_place_is_left_out_by_name(content):
    whole = alone(content)
    first, second = (each["id"] for each in whole["results"])
    reply = alone(content, leave_out=[first])
    assert [each["capacity"] for each in reply["results"]] == [whole["results"][1]["capacity"]]
    assert (
        reply.get("coordinates", {}).get("x", []) == whole.get("coordinates", {}).get("x", [])[1:]
    )
    assert [user["name"] for user in together(content, leave_out=[first])["users"]] == [second]
    for names, complaint in (([first, second], "Keep at least one"), (["moon"], first)):
        with pytest.raises(InvalidRequestError, match=complaint):
            alone(content, leave_out=names)


def test_a_name_of_both_a_place_and_a_site_leaves_out_neither():
    with pytest.raises(InvalidRequestError, match="a place or a site"):
        alone(workbook(Losses=PAIRS), leave_out=["1"])


def test_users_go_to_the_rows_of_their_names():
    content, heavy = workbook(Losses=SHEET), {"name": "car park", "weight": 2}
    for users in ([heavy], [heavy, {"name": "lobby"}]):
        lobby, park = together(content, users=users)["users"]
        assert (park["name"], park["nats"]) == ("car park", pytest.approx(2 * lobby["nats"]))
    with pytest.raises(InvalidRequestError, match="lobby"):
        together(content, users=[{"name": "moon"}])


def test_a_column_beside_a_row_for_each_site_is_checked_too():
    table = "site,lobby,car park,Antennen\nNorth,95,108,8\nMall,104,99,4\nDepot,121,113.5,8"
    with pytest.raises(InvalidRequestError, match=r"Antennen.*no place"):
        together(table)
    assert losses_in(table, leave_out=["Antennen"]) == [LOSSES.tolist()]
