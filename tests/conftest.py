import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def fixtures():
    return Path(__file__).parent / "fixtures"


@pytest.fixture(scope="session")
def data_dir():
    folder = os.environ.get("PDSIM_DATA_DIR")
    if not folder:
        pytest.skip("PDSIM_DATA_DIR does not name a folder of real prices")
    return Path(folder)
