import os
from dataclasses import replace

import pytest

from mcssa_validation.rssa import bridge, recording


@pytest.fixture(scope="session")
def r():
    """R's version. Without R or rpy2 the test is skipped, unless MCSSA_REQUIRE_R=1."""
    try:
        return bridge.r_version()
    except bridge.RError as error:
        (pytest.fail if os.environ.get("MCSSA_REQUIRE_R") == "1" else pytest.skip)(str(error))


@pytest.fixture(scope="session")
def rssa(r):
    try:
        return bridge.rssa_version()
    except bridge.RError as error:
        pytest.skip(str(error))


@pytest.fixture(scope="session")
def shipped():
    return recording.load(recording.SHIPPED)


@pytest.fixture
def excerpt(shipped, tmp_path):
    """Make a recording of the named cases alone."""

    def make(*names):
        answers = [pair for pair in shipped.answers if pair[0].name in names]
        assert len(answers) == len(names)
        recording.save(replace(shipped, answers=answers), tmp_path / "excerpt.npz")
        return tmp_path / "excerpt.npz"

    return make
