import doctest
from pathlib import Path


def test_the_tutorial_prints_what_it_shows():
    page = Path(__file__).resolve().parents[2] / "docs" / "theory.md"
    failed, attempted = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert attempted > 20
    assert failed == 0
