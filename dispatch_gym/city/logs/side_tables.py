"""What the readers of the roster, the zones and the travel times have in common."""

from collections.abc import Collection

from dispatch_gym.city.logs.options import LogOptions
from dispatch_gym.io.files import PathLike
from dispatch_gym.io.tables import Table, TableFile


def open_file(path: PathLike, what: str, options: LogOptions) -> TableFile:
    """Open a table beside the log. The log's encoding applies to it, but not the log's sheet."""
    return TableFile(path, what, encoding=options.encoding)


def unused_columns(table: Table, used: Collection[int]) -> list[str]:
    """A note that names the other columns that hold anything, if there are any."""
    unused = [
        name
        for column, name in enumerate(table.columns)
        if column not in used and table.examples(column)
    ]
    return [f"Columns not used: {', '.join(unused)}."] if unused else []


def about(file: TableFile, notes: list[str]) -> list[str]:
    """The file's own notes and these, each with the file's name before it."""
    own = [note.removesuffix(" --sheet picks another.") for note in file.notes]
    return [f"{file.name}: {note}" for note in own + notes]
