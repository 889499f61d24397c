"""Memory for records and lists, cut from one block that Python owns and has filled with zeros."""

from typing import Any, TypeVar, cast

from abm.field.compiled.machine.layout import (
    Byte,
    List,
    Record,
    T,
    copy,
    item_size,
    number_of,
    size_of,
)

MOST_KINDS = 16


class Reusable(Record):
    next: "Reusable | None"  # in a chain of spare ones, or in any other while it is in use
    kind: Byte


class Memory(Record):
    free: int  # the address from which nothing is in use
    end: int
    spares: List[Reusable | None]  # of each kind


R = TypeVar("R", bound=Reusable)


def allocate(memory: Memory, size: int) -> int:
    address = memory.free
    memory.free += (size + 7) & -8
    if memory.free > memory.end:
        raise MemoryError  # the run starts again, in a larger block
    return address


def new(memory: Memory, kind: type[R]) -> R:
    """A reused record keeps its attributes, and so its lists keep their room."""
    number = number_of(kind)
    record = memory.spares[number]
    if record:
        memory.spares[number] = record.next
    else:
        record = cast(Reusable, allocate(memory, size_of(kind)))
        record.kind = number
    return cast(kind, record)  # type: ignore[valid-type]


def release(memory: Memory, record: Reusable) -> None:
    """It will only ever be used again as its own kind."""
    record.next = memory.spares[record.kind]
    memory.spares[record.kind] = record


def resize(memory: Memory, items: List[Any], length: int) -> None:
    """For a list that is then filled anew."""
    if length > items.room:
        items.address, items.room = allocate(memory, length * item_size(items)), length
    items.length = length


def append(memory: Memory, items: List[T], item: T) -> None:
    length = len(items)
    if length == items.room:
        _grow(memory, items)
    items.length = length + 1
    items[length] = item


def _grow(memory: Memory, items: List[Any]) -> None:
    items.room = max(2 * items.room, 4)
    address = allocate(memory, items.room * item_size(items))
    copy(address, items.address, len(items) * item_size(items))
    items.address = address


def pop(items: List[T]) -> T:
    last = items[len(items) - 1]
    items.length -= 1
    return last


def remove(items: List[T], item: T) -> None:
    """The others keep their order."""
    place = 0
    while items[place] is not item:
        place += 1
    for i in range(place + 1, len(items)):
        items[i - 1] = items[i]
    items.length -= 1
