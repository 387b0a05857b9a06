"""Halos in memory, for the keywords that name a catalogue. The engine reads catalogues from files."""

import atexit
import os
import shutil
import tempfile
from weakref import WeakKeyDictionary

from ._tables import Halos

# The file of each, and whether its members are beside that.
_saved: WeakKeyDictionary[Halos, tuple[str, bool]] = WeakKeyDictionary()


def _remove(folder: str, owner: int) -> None:
    # A process that was forked shares the folder.
    if os.getpid() == owner:
        shutil.rmtree(folder, ignore_errors=True)


def path_of(halos: Halos, needs_members: bool) -> str:
    """A file of their catalogue. It stays until Python ends, since a picture's spec names it to be drawn again."""
    path, has_members = _saved.get(halos, ("", False))
    if path and (has_members or not needs_members):
        return path
    folder = tempfile.mkdtemp(prefix="myria-")
    atexit.register(_remove, folder, os.getpid())
    path = os.path.join(folder, "halos.parquet")
    if needs_members:
        halos.save(path)
    else:
        halos._save_catalogue(path)
    _saved[halos] = (path, needs_members)
    return path
