"""Which folder compiled kernels are kept in."""

import pytest

from trackmean.fusion.core.compiled import kernel
from trackmean.fusion.kernels import cache
from trackmean.fusion.kernels.dispatch import compiling_here


@pytest.fixture
def roots(monkeypatch, tmp_path):
    """Two places for a cache, and one source file."""
    places = [tmp_path / "image", tmp_path / "home"]
    (tmp_path / "kernel.py").write_text("one")
    monkeypatch.setattr(cache, "_roots", lambda: places)
    monkeypatch.setattr(cache, "sources", lambda: [tmp_path / "kernel.py"])
    monkeypatch.setattr(cache, "folder", cache.folder.__wrapped__)
    return places


def test_a_change_to_any_kernel_leaves_the_old_cache_behind(roots, tmp_path):
    old = cache.folder()
    cache.mark_complete()
    assert cache.is_complete()
    (tmp_path / "kernel.py").write_text("two")
    assert not cache.is_complete()
    cache.mark_complete()
    assert cache.is_complete()
    assert not old.exists()


def test_a_read_only_cache_is_copied_and_not_compiled_again(roots, monkeypatch):
    (cache.folder() / "core").mkdir()
    (cache.folder() / "core" / "kernel.nbc").write_text("code")
    cache.mark_complete()
    writable = cache._is_writable  # Permissions would not hold root back.
    monkeypatch.setattr(cache, "_is_writable", lambda at: roots[1] in at.parents and writable(at))
    assert cache.is_complete()
    assert roots[1] in cache.folder().parents
    assert (cache.folder() / "core" / "kernel.nbc").read_text() == "code"


def doubled(number):
    return 2 * number


@pytest.mark.parametrize("damage", [lambda data: data[: len(data) // 2], lambda data: bytes(99)])
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_file_is_compiled_again(roots, caplog, suffix, damage):
    with compiling_here():
        assert kernel(doubled)(2) == 4
        (path,) = cache.folder().rglob(f"*doubled*.{suffix}")
        path.write_bytes(damage(path.read_bytes()))
        assert kernel(doubled)(3) == kernel(doubled)(3) == 6
    assert caplog.text.count("is damaged") == 1
