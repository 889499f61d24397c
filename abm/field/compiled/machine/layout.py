"""Records: classes with nothing but annotated attributes, laid out in memory as C would.

numba's own classes and lists count their references, which would cost more than an event does.
In compiled code a record is a bare pointer. `pointers.py` gives it its attributes.
"""

from collections.abc import Iterator
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Generic, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np

T = TypeVar("T")

Inline = Annotated[T, "inline"]  # a record that lies within its owner
# Narrow in memory, and ordinary integers once they are read.
Byte = Annotated[int, "u1"]
Short = Annotated[int, "u2"]
Word = Annotated[int, "u4"]


class _Kind(type):
    """Lets compiled code name a class, as in `new(memory, Wasp)`."""


class Record(metaclass=_Kind):
    pass


class List(Record, Generic[T]):
    """It always lies within its owner. `memory.py` has what changes its length."""

    address: int
    length: Word
    room: Word

    def __len__(self) -> int:
        raise NotImplementedError

    def __iter__(self) -> Iterator[T]:
        raise NotImplementedError

    def __getitem__(self, index: int) -> T:
        raise NotImplementedError

    def __setitem__(self, index: int, item: T) -> None:
        raise NotImplementedError


def size_of(kind: type) -> int:
    """The bytes of one record."""
    raise NotImplementedError


def item_size(items: List[T]) -> int:
    raise NotImplementedError


def number_of(kind: type) -> int:
    """Each kind of record has its own."""
    raise NotImplementedError


def copy(target: int, source: int, size: int) -> None:
    """Bytes, from one address to another."""
    raise NotImplementedError


def lowest_bit(word: int) -> int:
    """The place of the lowest bit that is set."""
    raise NotImplementedError


def prefetch(record: object) -> None:
    """Start to bring a record, or an address, into the processor's cache. None is harmless."""
    raise NotImplementedError


def bare(hint: Any) -> Any:
    """Without `Inline`, a width or `| None`."""
    if get_origin(hint) in (Annotated, Union, UnionType):
        return next(bare(part) for part in get_args(hint) if part is not NoneType)
    return hint


def is_inline(hint: Any) -> bool:
    return "inline" in getattr(hint, "__metadata__", ()) or get_origin(hint) is List


@cache
def attributes(kind: Any) -> dict[str, Any]:
    """Each with its annotation. Those of a base class come first, so a wasp is an animal too."""
    if hasattr(kind, "model_fields"):
        return {name: field.annotation for name, field in kind.model_fields.items()}
    hints = get_type_hints(get_origin(kind) or kind, include_extras=True)
    return {
        name: hint[get_args(kind)] if getattr(hint, "__parameters__", ()) else hint
        for name, hint in hints.items()
    }


@cache
def record_dtype(kind: Any) -> np.dtype[Any]:
    return np.dtype([(name, dtype(hint)) for name, hint in attributes(kind).items()], align=True)


def offset(kind: Any, name: str) -> int:
    fields: Any = record_dtype(kind).fields
    return int(fields[name][1])


def dtype(hint: Any) -> np.dtype[Any]:
    """How an attribute or an item is stored."""
    kind = bare(hint)
    if is_inline(hint) or hasattr(kind, "_fields"):
        return record_dtype(kind)
    if kind is int:
        width: str = getattr(hint, "__metadata__", ["i8"])[0]
        return np.dtype(width)
    return np.dtype(kind if kind in (float, bool) else np.uintp)
