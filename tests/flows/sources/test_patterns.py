import pytest

from heliograph.flows.sources import patterns


@pytest.mark.parametrize("is_windows", [False, True])
def test_letter_case_counts_as_it_does_for_the_systems_glob(monkeypatch, is_windows):
    monkeypatch.setattr(patterns, "DISK_IGNORES_CASE", is_windows)
    assert patterns.names_file("logger\\*.csv", "logger/B.CSV") == is_windows
    assert not patterns.names_file("ftp://host/*.csv", "ftp://host/B.CSV")
