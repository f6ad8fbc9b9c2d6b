"""Holding all that a save would replace or drop to the rule of ownership, before it starts."""

from collections.abc import Collection, Iterable

from seisdask.errors import InputError
from seisdask.store import holdings
from seisdask.store.manifest import StoredArray
from seisdask.store.ownership import Standing, permit
from seisdask.store.transaction import Transaction
from seisdask.writing.appending import grid_axes
from seisdask.writing.plan import VARIABLES, SaveRequest


def some(names: Collection[str], most: int = 4) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(list(names)[:most]) + more


def check_names(transaction: Transaction, paths: Iterable[str]) -> None:
    """Refuse to write where another program has put, or reshaped, an array."""
    root = transaction.root
    entries = transaction.published.entries if transaction.published else {}
    holdings.refuse_reshaped(root, entries.values())
    # A name in another case may be the same folder, which only the disk can tell.
    present = {name.casefold() for name in root.names()}
    ours = {path.casefold(): path for path in entries}
    for path in set(paths) - entries.keys():
        if path.casefold() in present and holdings.is_occupied(root / path):
            if twin := ours.get(path.casefold()):
                raise InputError(
                    f"{root} holds {twin}, and on its disk {path} is the same name. "
                    "Keep that spelling, or choose another name."
                )
            permit(root / path, Standing.FOREIGN, overwrite=True)


def check_losses(
    request: SaveRequest,
    transaction: Transaction,
    lost: dict[str, StoredArray],
    stale: Collection[str],
) -> None:
    """`stale` are those of the lost volumes that are computed again as they were asked for."""
    root = transaction.root
    if not lost or not transaction.published:
        return
    for source in request.sources if request.mode == "a" else ():
        read = source.stored_as and source.stored_as.path
        if read in lost and source.place and source.place.is_same(root):
            raise InputError(
                f"This would replace {read} in {root}, which is its own input. "
                "Give the result another name."
            )
    if not transaction.is_switching:
        _check_unchanged(transaction, lost)
    asked = [p for p, entry in lost.items() if entry.kind in VARIABLES and p not in stale]
    if request.owner:
        asked = [path for path in asked if not request.owner.has_made(lost[path])]
    # What describes a volume goes with it.
    if asked or not (request.owner or stale):
        whose = ", which this job did not make from this input," if request.owner else ""
        detail = f"{some(asked or lost)}{whose} would be replaced or dropped"
        permit(root, Standing.OURS, overwrite=request.overwrite, detail=detail)


def _check_unchanged(transaction: Transaction, lost: dict[str, StoredArray]) -> None:
    root, published = transaction.root, transaction.published
    assert published
    found = root.each(lambda entry: holdings.alterations(root, entry), lost.values())
    for path, alterations in zip(lost, found, strict=True):
        if alterations.rewritten:
            detail = f"another program rewrote {some(alterations.rewritten, 2)}"
            permit(root / path, Standing.CHANGED, overwrite=True, detail=detail)
    volumes = published.of_kind("volume").values()
    grid = {name for entry in volumes for name in grid_axes(entry.array.dimensions)}
    if grid & lost.keys() and (added := holdings.added_arrays(root, published.entries)):
        detail = f"another program added {some(added)}, on axes that would change"
        permit(root, Standing.CHANGED, overwrite=True, detail=detail)
