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


@pytest.mark.parametrize("service", ["PGPC", "PGPC_API", "PGPC_DATABASE", "PGPC_WORKERS"])
@pytest.mark.parametrize("address", ["tcp://127.0.0.9:80", "udp://[::1]:80"])
def test_the_variables_of_a_kubernetes_service_are_not_settings(monkeypatch, service, address):
    before, port = load_settings(), f"PORT_80_{address[:3].upper()}"
    for name, value in {
        "SERVICE_HOST": "127.0.0.9",
        "SERVICE_PORT": "80",
        "SERVICE_PORT_HTTP": "80",
        "PORT": address,
        port: address,
        f"{port}_PROTO": address[:3],
        f"{port}_PORT": "80",
        f"{port}_ADDR": "127.0.0.9",
    }.items():
        monkeypatch.setenv(f"{service}_{name}", value)
    assert (load_settings(), misspelt_variables()) == (before, [])
    assert load_settings(port=81).port == 81


def test_any_other_bad_port_stops_the_start(monkeypatch):
    monkeypatch.setenv("PGPC_PORT", "http://127.0.0.1:80")
    with pytest.raises(StartupError, match="PGPC_PORT"):
        load_settings()
