"""The stand-in that puts off an import."""

import sys

from bioavail.workflow.scheduler import deferred


def test_a_deferred_module_is_imported_when_it_is_first_used(tmp_path, monkeypatch):
    (tmp_path / "slow_library.py").write_text("ANSWER = 42")
    monkeypatch.syspath_prepend(tmp_path)
    with deferred("slow_library"):
        import slow_library
    assert "slow_library" not in sys.modules
    assert slow_library.ANSWER == 42
    assert sys.modules.pop("slow_library") is not slow_library


def test_one_that_is_used_within_the_block_stays_imported(tmp_path, monkeypatch):
    (tmp_path / "needed_library").mkdir()
    (tmp_path / "needed_library/__init__.py").write_text("")
    (tmp_path / "needed_library/part.py").write_text("ANSWER = 42")
    monkeypatch.syspath_prepend(tmp_path)
    with deferred("needed_library"):
        from needed_library.part import ANSWER
    assert ANSWER == 42
    assert sys.modules.pop("needed_library").part is sys.modules.pop("needed_library.part")
