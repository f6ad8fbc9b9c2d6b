"""Only one run writes a store at a time."""

import contextlib
import errno
from collections.abc import Iterator

import filelock

from seisdask.errors import BusyError, InputError
from seisdask.store.claims import Claim
from seisdask.store.lease import leased
from seisdask_ingest.io.disk import make_lasting_folder
from seisdask_ingest.io.local import LocalLocation
from seisdask_ingest.io.location import Location
from seisdask_ingest.io.wording import is_bad_path, reason


@contextlib.contextmanager
def exclusive(root: Location) -> Iterator[Claim]:
    """Hold the store, or raise BusyError. A run that died, however it died, holds nothing."""
    lock = _system_lock(root) if isinstance(root, LocalLocation) else None
    if lock is None:
        with leased(root) as claim:
            yield claim
        return
    claim = Claim.new(root)
    try:
        for dead in claim.rivals():
            dead.revoke()
        claim.file.write(b"", durable=False)
        yield claim
    finally:
        with contextlib.suppress(OSError):  # the next run will
            claim.revoke()
        lock.release()


def _system_lock(root: LocalLocation) -> filelock.BaseFileLock | None:
    """None on a file system without locks, such as Lustre mounted without `flock`."""
    # A soft lock is a mere file, which a killed run would leave behind.
    lock = filelock.FileLock(f"{root.url}/records/lock", timeout=0, fallback_to_soft=False)
    try:
        make_lasting_folder(f"{root.url}/records")
        lock.acquire()
    except filelock.Timeout:
        raise BusyError(root) from None
    except OSError as error:
        if is_bad_path(error) or isinstance(error, PermissionError):
            raise InputError(f"Cannot write {root}: {reason(error)}") from error
        if error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP):
            raise
        return None
    return lock
