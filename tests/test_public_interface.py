"""What was released keeps working. Never edit a record: add one with each release."""

import ast
import json

import pytest

import pgpc_core
from pgpc_core import internal

from .public_data import ROOT
from .public_interface import breaks, record

RECORDS = sorted((ROOT / "tests/data").glob("interface-*.json"))
# They are left out only under `subband_size` and `vary`, which no earlier request can have.
ONLY_WITH_NEW_FIELDS = (
    "/users[] no longer always has streams",
    "/points[] no longer always has total_power",
)


@pytest.mark.parametrize("path", RECORDS, ids=lambda path: path.stem)
def test_nothing_released_is_lost(path):
    found = breaks(json.loads(path.read_text()), record())
    assert [each for each in found if not each.endswith(ONLY_WITH_NEW_FIELDS)] == []


def test_a_lost_name_and_a_new_demand_are_both_noticed():
    released = json.loads(RECORDS[0].read_text())
    changed = {owner: set(facts) for owner, facts in released.items()}
    del changed["pgpc_core.Solution.covariance"]
    changed["pgpc_core.solve"] |= {"requires link", "takes link"}
    changed["pgpc_core.solve"].remove("requires budgets")
    assert list(breaks(released, changed)) == [
        "pgpc_core.Solution.covariance no longer exists",
        "pgpc_core.solve now requires link",
    ]


def test_the_service_uses_only_the_declared_names_of_the_core():
    """Import-linter sees modules, and would miss `core.kernels` as an attribute."""
    declared = {"pgpc_core": {*pgpc_core.__all__, "internal"}, internal.__name__: internal.__all__}
    aliases = {"core": "pgpc_core", "internal": internal.__name__}
    used = set()
    for path in (ROOT / "app").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("pgpc_core"):
                used |= {(node.module, each.name) for each in node.names}
            elif isinstance(node, ast.Attribute) and getattr(node.value, "id", "") in aliases:
                used.add((aliases[node.value.id], node.attr))
    assert {each for each in used if each[1] not in declared.get(each[0], ())} == set()
    assert {name for module, name in used if module == internal.__name__} == set(internal.__all__)
