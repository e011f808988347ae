"""What a user can say of a file. Each option is needed only where the file does not tell."""

from app.wire import Frozen, Id


class ImportOptions(Frozen):
    """How to read a file of readings."""

    asset_id: Id | None = None
    """The asset, where the whole file is about one."""
    asset_column: Id | None = None
    """The column of asset ids."""
    time_column: Id | None = None
    """The column of times."""
    age_column: Id | None = None
    """The column of ages."""
    signal_column: Id | None = None
    """Long layout: the column of signal names."""
    value_column: Id | None = None
    """Long layout: the column of values."""
    asset_class: Id | None = None
    """Create unknown assets in this class; without it they are refused."""
    dry_run: bool = False
    """Store nothing, and show the first 1000 readings."""
