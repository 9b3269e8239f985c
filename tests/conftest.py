import gc
import os

import pytest

pytest.register_assert_rewrite("support")

SLOWEST_FIRST = (
    "tests/studies/test_reproduce.py",
    "tests/studies/test_workers.py",
    "tests/federation/test_rules.py",
    "tests/test_docs.py",
    "tests/federation",
    "tests/cli",
    "tests/report",
    "tests/studies",
    "tests/test_gym.py",
    "tests/simulators",
    "tests/agents",
)
"""So that parallel workers finish together. Whatever is not listed comes last."""


def pytest_configure(config):
    # xdist would hand out the files with the most tests first, and the slowest have few.
    config.option.loadscopereorder = False


def pytest_collection_modifyitems(items):
    def rank(item):
        return [*map(item.nodeid.startswith, SLOWEST_FIRST), True].index(True)

    items.sort(key=rank)


@pytest.fixture(scope="module", autouse=True)
def _quick_collections():
    """What earlier files left stays, and need not be searched for garbage after every run."""
    gc.collect()
    gc.freeze()


@pytest.fixture
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI has the shared data and a browser, so a skip there means that something is missing."""
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"Skipped in CI: {report.longrepr}"
    return report
