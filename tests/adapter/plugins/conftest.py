import pytest


@pytest.fixture(autouse=True)
def cache(no_settings_of_the_user, monkeypatch, tmp_path):
    folder = tmp_path / "my cache"
    monkeypatch.setenv("SIMSTOP_CACHE_DIR", str(folder))
    monkeypatch.chdir(tmp_path)
    return folder
