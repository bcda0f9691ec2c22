"""The docs' tables of what each model takes, and their lists of fields, against the code."""

import re

import pytest

import pgpc_core
from pgpc_service.cli.solve import answer_to
from pgpc_service.errors import InvalidRequestError
from pgpc_service.schemas.files import CHANNEL_SCHEMAS, FILE_MODELS, FileChannel
from pgpc_service.schemas.problem import Problem
from pgpc_service.settings import Settings
from tests.public_data import ROOT

H = [[2, 1], [0.5, -1]]
FADING = {"tx_antennas": 2, "rx_antennas": 2}
CHANNELS = {
    "orthogonal": {"gains": [1, 2]},
    "orthogonal_fading": {"tx_antennas": 2},
    "matrix": {"real": H},
    "rayleigh": FADING,
    "rician": FADING | {"k_factor": 1, "training_draws": 64, "fresh_draws": 64},
    "samples": {"real": [H]},
    "downlink": {"real": H},
    "path_loss": {"gains": [[4, 1], [1, 3]]},
}
POWER_LIMIT = {"type": "power", "budget": 1}
BEAM = {"positions": [[0, 0, 0], [0, 0.5, 0]], "directions": [[0, 0]]}
# By the first name in a row: the field that a refusal points into, and a value for it.
FEATURES = {
    "received": ("limits", [{"type": "received", "real": [[1, 1]], "budget": 1}]),
    "eirp": ("limits", [{"type": "eirp", "budget": 1} | BEAM]),
    "per_subcarrier": ("limits", [POWER_LIMIT | {"per_subcarrier": True}]),
    "subcarriers": ("limits", [POWER_LIMIT | {"subcarriers": [0]}]),
    "noise_power": ("noise_power", [1, 2]),
    "interference": ("channel/interference", {"real": [[1, 0], [0, 1]]}),
    "max_bits_per_layer": ("link", {"max_bits_per_layer": 1}),
    "max_layers": ("link", {"max_layers": 1}),
    "energy_efficiency": ("objective", {"type": "energy_efficiency", "static_power": 1}),
    "max_min": ("objective", {"type": "max_min"}),
    "proportional_fair": ("objective", {"type": "proportional_fair"}),
    "start": ("start", {"duals": {"total": 0.5, "groups": []}}),
    "estimation_error": ("channel/estimation_error", {"relative_db": -10}),
    "max_users": ("channel/max_users", 1),
    "subband_size": ("channel/subband_size", 1),
    "power": ("limits", [POWER_LIMIT]),
    "snr_gap_db": ("link", {"snr_gap_db": 3}),
    "efficiency": ("link", {"efficiency": 0.5}),
    "max_rate": ("objective", {"type": "max_rate"}),
    "least_power": ("objective", {"type": "least_power", "bits": 0.1}),
    "time_limit_s": ("time_limit_s", 10),
}


def section(page, heading):
    text = (ROOT / f"docs/{page}.md").read_text(encoding="utf-8")
    return re.split(r"\n#+ ", text.split(f"# {heading}\n")[1])[0]


def names(text):
    return re.findall(r"`(\w+)[^`]*`", text)


def table(text, first_cell):
    """The rows of the table whose header starts so, with that header first."""
    lines = text[text.index(f"\n{first_cell}") + 1 :].split("\n\n")[0].strip().splitlines()
    header, _, *rows = (re.split(r"(?<!\\)\|", line)[1:-1] for line in lines)
    return [header, *rows]


def takes(model, feature, **channel):
    """Whether the problem is solved. If it is not, the error must point to the feature."""
    problem = {"channel": {"type": model} | CHANNELS[model] | channel, "total_power": 2}
    path, value = FEATURES[feature]
    (problem["channel"] if "/" in path else problem)[path.split("/")[-1]] = value
    try:
        answer_to(problem)
    except InvalidRequestError as error:
        pointer = error.errors[0]["pointer"]
    else:
        return True
    assert pointer.startswith(f"/{path}")
    return False


@pytest.mark.parametrize("model", CHANNEL_SCHEMAS)
def test_a_model_takes_what_its_column_says(model):
    text = section("models", "Which model takes what")
    header, *rows = table(text, "| |")
    column = [cell.strip(" `") for cell in header].index(model)
    said = dict.fromkeys(names(re.search(r"All models take[^.]*", text)[0]), True)
    for row in rows:
        said |= dict.fromkeys(names(row[0].split(",")[0]), row[column].strip() == "yes")
    assert said == {feature: takes(model, feature) for feature in FEATURES}


def test_a_precoding_takes_the_objectives_of_its_rows():
    _, *rows = table(section("models", "`downlink`"), "| `precoding`")
    said = {(names(row[0])[0], objective) for row in rows for objective in names(row[1])}
    assert said == {
        (precoding, feature)
        for precoding in ("zero_forcing", "linear")
        for feature, (path, _) in FEATURES.items()
        if path == "objective" and takes("downlink", feature, precoding=precoding)
    }


def test_each_models_row_has_its_fields_and_no_others():
    _, *rows = table(section("api", "Channels"), "| `type`")
    said = {names(row[0])[0]: set(names(row[1])) for row in rows}
    said["rician"] = said["rician"] - {"rayleigh"} | said["rayleigh"]
    assert said == {
        name: set(schema.model_fields) - {"type", "values"}
        for name, schema in CHANNEL_SCHEMAS.items()
    }


def test_each_model_has_the_axes_of_its_row_in_a_file():
    _, *rows = table(section("files", "Axes"), "| `type`")
    assert {model: set(names(row[1])) for row in rows for model in names(row[0])} == {
        model: {"snapshot", *form.axes, *form.merged_axes, *["user"] * form.has_users}
        for model, form in FILE_MODELS.items()
    }


@pytest.mark.parametrize(
    ("page", "heading", "first_cell", "expected"),
    [
        ("api", "A problem", "| Field", Problem.model_fields),
        ("files", "Channels from files", "| Field", FileChannel.model_fields),
        (
            "operation",
            "Settings",
            "| Variable",
            [f"PGPC_{n.upper()}" for n in Settings.model_fields],
        ),
    ],
)
def test_a_table_of_fields_is_complete(page, heading, first_cell, expected):
    _, *rows = table(section(page, heading), first_cell)
    assert {name for row in rows for name in names(row[0])} == set(expected)


def test_every_name_in_the_library_is_listed():
    assert set(pgpc_core.__all__) <= set(names(section("python", "The library")))
