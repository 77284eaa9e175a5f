import errno
import os

import pytest

from cgc._atomic import write_atomically
from cgc._errors import InputError


@pytest.mark.parametrize(
    ("code", "cause"), [(errno.ENOSPC, "disk is full"), (errno.EACCES, "read-only")]
)
def test_a_failed_save_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch, code, cause):
    def fail(descriptor):
        raise OSError(code, "")

    write_atomically(tmp_path / "a", "θ\n")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(InputError, match=cause):
        write_atomically(tmp_path / "a", "new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == ["θ\n".encode()]


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX links and modes")
def test_links_and_modes_survive(tmp_path):
    (tmp_path / "a").touch(0o600)
    (tmp_path / "link").symlink_to("a")
    write_atomically(tmp_path / "link", b"new")
    assert (tmp_path / "link").is_symlink() and (tmp_path / "a").read_bytes() == b"new"
    assert (tmp_path / "a").stat().st_mode & 0o777 == 0o600


def test_a_folder_or_a_file_in_the_way(tmp_path):
    write_atomically(tmp_path / "made/a", "")
    with pytest.raises(InputError, match="it is a folder"):
        write_atomically(tmp_path / "made", "")
    with pytest.raises(InputError, match="a file stands where a folder is needed"):
        write_atomically(tmp_path / "made/a/b", "")
