"""Things outside the checkout that some tests need."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
SHARED_DATA = ROOT.parent / "shared/data"


def need(present, what):
    """Skips the test without `what`. In CI it fails instead, so that nothing is skipped there."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def shared(name):
    """The path of a file of the shared data, which the test needs."""
    need((SHARED_DATA / name).exists(), f"shared/data/{name}")
    return SHARED_DATA / name
