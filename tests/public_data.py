"""Public channel data, which is kept outside the project."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
DATA_DIR = Path(os.environ.get("CHANNEL_DATA_DIR", ROOT.parent / "shared" / "data"))


def public_file(name):
    path = DATA_DIR / name
    if not path.exists():
        pytest.skip(f"{name} is public data that is not shipped; set CHANNEL_DATA_DIR")
    return path
