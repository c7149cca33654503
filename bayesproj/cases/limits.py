"""Sizes past which a file is refused, before memory is spent on it. All are far above real use."""

from zipfile import ZipFile

from bayesproj.errors import InputError

MAX_BYTES = 500_000_000  # of a file, and of all that a workbook or Parquet file unpacks to
MAX_MEMBER_BYTES = 5_000_000  # of one file of an ECDC data set
MAX_ROWS = 10_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 100_000_000
MAX_PERIODS = 20_000
MAX_GROUPS = 5_000
MAX_GROUP_PERIODS = 5_000_000
MAX_COUNT = 1e12


def require_within(amount: int, limit: int, what: str, fix: str) -> None:
    if amount > limit:
        raise InputError(f"{amount:,} {what} is past the limit of {limit:,}. {fix}")


def require_bytes(size: int, what: str = "bytes") -> None:
    require_within(size, MAX_BYTES, what, "Keep only the columns needed, or count cases by period.")


def require_shape(rows: int, columns: int) -> None:
    fix = "Keep only the columns needed, or count cases by period."
    require_within(rows, MAX_ROWS, "rows", fix)
    require_within(columns, MAX_COLUMNS, "columns", fix)
    require_within(rows * columns, MAX_CELLS, "cells", fix)


def require_unpacked(archive: ZipFile) -> None:
    """`zipfile` never reads past a member's stated size, so the stated sizes can be trusted."""
    require_bytes(sum(member.file_size for member in archive.infolist()), "bytes when unpacked")


def require_groups(groups: int) -> None:
    require_within(groups, MAX_GROUPS, "groups", "Give --by a column with fewer values.")


def require_periods(periods: int, groups: int) -> None:
    fix = "Look for a mistyped year in the data or in --as-of, or give a longer --step."
    require_within(periods, MAX_PERIODS, "periods", fix)
    require_within(periods * groups, MAX_GROUP_PERIODS, "periods over all groups", fix)
