import os
from pathlib import Path

import matplotlib
import pytest
from hypothesis import settings

os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
matplotlib.use("agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def _own_store(tmp_path_factory):
    os.environ["EEG_ARTIFACTS_STORE"] = str(tmp_path_factory.mktemp("store"))


@pytest.fixture(scope="session")
def real_data():
    folder = Path(os.environ.get("EEG_ARTIFACTS_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("no real recordings: set EEG_ARTIFACTS_DATA to their folder")
    return folder


@pytest.fixture(scope="session")
def small_corpus(tmp_path_factory):
    """Six patients with four channels, whose blinks and muscle bursts are plain to see. Do not change it."""
    from support import write_corpus

    return write_corpus(tmp_path_factory.mktemp("corpus"))


QUICK_FILES = (
    "bids",
    "channels",
    "cleaning",
    "evaluate",
    "interpolation",
    "judging",
    "labels",
    "layout",
    "patterns",
    "picks",
    "units",
)
# These start first, so that neither worker ends up alone with one of them.
SLOW_FILES = ("workers", "notebooks", "docs", "experiment", "architectures", "own_model", "papers")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.path.stem.removeprefix("test_") not in SLOW_FILES)
    for item in items:
        if item.path.stem.removeprefix("test_") in QUICK_FILES:
            item.add_marker("quick")
