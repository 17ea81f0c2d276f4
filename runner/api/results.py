"""How a function is told which study is meant: by a store's address, or by a result."""

import os
from collections.abc import Mapping
from typing import Protocol, TypeAlias, cast, runtime_checkable

import pyarrow as pa

from etnam_core.errors import InputError

from ..store import Store, open_store
from .arguments import Address
from .stored_tables import StoredTables


@runtime_checkable
class Result(Protocol):
    """A StudyResult or an InvestResult, whose own module takes long to import."""

    @property
    def store(self) -> str: ...

    @property
    def tables(self) -> Mapping[str, pa.Table]: ...


Results: TypeAlias = Address | Result


def store_of(results: Results) -> Store:
    """A store to read, whose current study is the one meant."""
    if isinstance(results, Result):
        return cast(StoredTables, results.tables).store()
    return open_store(address_of(results), read_only=True)


def address_of(results: Results) -> Address:
    """Of a store whose current study is the one meant."""
    if isinstance(results, str | os.PathLike):
        return results
    if not isinstance(results, Result):
        raise TypeError(f"give a study's result or the address of its store, not a {type(results).__name__}")
    if not cast(StoredTables, results.tables).is_current():
        advice = "give each study a name or a store of its own, and run it again"
        raise InputError.at(results.store, f"another study has taken this one's place in the store; {advice}")
    return results.store
