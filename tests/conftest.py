import gc
import os

import pytest

pytest.register_assert_rewrite("support")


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
