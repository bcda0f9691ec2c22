import pytest

from pgpc_service.errors import StartupError
from pgpc_service.settings import load_settings, misspelt_variables


def test_only_a_keyless_service_beyond_loopback_is_exposed():
    assert load_settings().host == "127.0.0.1"
    assert load_settings().is_exposed_on("0.0.0.0")
    assert not load_settings().is_exposed_on("::1")
    assert not load_settings(api_keys="k").is_exposed_on("0.0.0.0")


def test_keys_that_are_only_commas_do_not_disable_authentication():
    with pytest.raises(StartupError, match="PGPC_API_KEYS"):
        load_settings(api_keys=" , ")


def test_a_misspelt_variable_is_pointed_out(monkeypatch):
    monkeypatch.setenv("PGPC_API_KEY", "k")
    assert "PGPC_API_KEY is not a setting. Did you mean PGPC_API_KEYS?" in misspelt_variables()
