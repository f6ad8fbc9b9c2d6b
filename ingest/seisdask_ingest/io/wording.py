"""Sizes, and the operating system's refusals, in words for a message."""

import errno

_ANOTHER_PLACE = "Choose another place."
_FULL = "Make room, or write elsewhere."
_RECONNECT = "Check the disk, or the connection to its share, then run the command again."
_TOO_MANY_OPEN = "Raise the limit with `ulimit -n`, or give fewer --workers."
_REMEDIES = {
    errno.EACCES: "Check who owns it and the folders above it, or choose another place.",
    errno.EPERM: "Check who owns it and the folders above it, or choose another place.",
    errno.EROFS: _ANOTHER_PLACE,
    errno.ENOSPC: _FULL,
    errno.EDQUOT: _FULL,
    errno.EFBIG: "The disk's format (FAT32 stops at 4 GB) or `ulimit -f` limits a file's size.",
    errno.ENOENT: "Check the path. If it was moved or deleted meanwhile, run the command again.",
    errno.ENOTDIR: "One of the folders in that path is a file. Check the path.",
    errno.EEXIST: f"A file has the name that a folder needs. {_ANOTHER_PLACE}",
    errno.EISDIR: "Give the name of a file.",
    errno.ENAMETOOLONG: "Choose a shorter name.",
    errno.ELOOP: "A link in that path leads back to itself. Mend the link.",
    errno.EMFILE: _TOO_MANY_OPEN,
    errno.ENFILE: _TOO_MANY_OPEN,
    errno.EIO: _RECONNECT,
    errno.ESTALE: _RECONNECT,
    errno.ENOTCONN: _RECONNECT,
}
# Those that the path itself causes, so that trying again would not help.
_OF_THE_PATH = (
    *(errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOTDIR, errno.EEXIST, errno.EISDIR),
    *(errno.ENAMETOOLONG, errno.ELOOP),
)


def format_bytes(size: float) -> str:
    for unit, factor in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6)):
        if size >= factor:
            return f"{size / factor:.1f} {unit}"
    return f"{size / 1e3:.1f} kB"


def is_bad_path(error: BaseException) -> bool:
    return isinstance(error, OSError) and bool(error.filename) and error.errno in _OF_THE_PATH


def reason(error: OSError) -> str:
    """What went wrong and what to do, in whole sentences and with no number."""
    cause = (error.strerror or str(error)).rstrip(".")
    return f"{cause}. {_REMEDIES.get(error.errno or 0, '')}".rstrip()
