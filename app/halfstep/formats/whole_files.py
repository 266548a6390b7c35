"""Writing a file so that a full disk or an interrupt leaves what was there before."""

import errno
import os
import shutil
import stat
from pathlib import Path

# A file may be written where it may not be replaced: in another's folder, as another's, or mounted into a container.
_NOT_REPLACEABLE = (errno.EACCES, errno.EPERM, errno.EBUSY, errno.EROFS, errno.EINVAL)


def is_stream(path: Path) -> bool:
    """A pipe, a device, or a name such as /dev/stdout for a file that the shell has opened."""
    try:
        mode = path.stat().st_mode
    except FileNotFoundError:
        return False
    if not stat.S_ISREG(mode):
        return not stat.S_ISDIR(mode)
    folder = path.parent.resolve()
    is_descriptor = folder.name == "fd" and folder.parts[1] in ("dev", "proc")
    return is_descriptor or (path.is_symlink() and is_stream(folder / path.readlink()))


def write_whole(path: Path, content: bytes) -> None:
    """Links to the file, its owner and its permissions stay as they are."""
    if is_stream(path):
        with path.open("ab") as stream:
            stream.write(content)
    elif not (path := path.resolve()).exists():
        _replace(path, content, None)
    else:
        os.close(os.open(path, os.O_WRONLY))  # a file that is read-only is not to be replaced either
        try:
            if (old := path.stat()).st_nlink == 1:
                return _replace(path, content, old)
        except OSError as error:
            if error.errno not in _NOT_REPLACEABLE:
                raise
        _overwrite(path, content)
    return None


def _replace(path: Path, content: bytes, old: os.stat_result | None) -> None:
    draft = path.with_name(f".halfstep-{os.urandom(6).hex()}.part")
    draft.touch(0o600 if old else 0o666, exist_ok=False)
    try:
        with draft.open("wb") as file:
            if old:
                if hasattr(os, "chown"):
                    os.chown(draft, old.st_uid, old.st_gid)
                shutil.copystat(path, draft)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _overwrite(path: Path, content: bytes) -> None:
    """The end goes first, so that a disk without room for it refuses before anything old is touched."""
    size = path.stat().st_size
    try:
        with path.open("ab") as file:
            file.write(content[size:])
            file.flush()
            os.fsync(file.fileno())
    except BaseException:
        os.truncate(path, size)
        raise
    with path.open("r+b") as file:
        file.write(content)
        file.truncate()
