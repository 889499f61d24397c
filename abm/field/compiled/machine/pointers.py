"""Teach numba the records and lists of `layout.py`.

With NUMBA_BOUNDSCHECK=1, every index is checked, and so is every use of a record for None.
"""

import operator
import typing
from collections.abc import Callable
from typing import Any, get_args, get_origin

from llvmlite import ir  # type: ignore[import-untyped]
from numba import extending, types
from numba.core import cgutils, imputils
from numba.core.typeconv import Conversion
from numba.core.typing import templates

from abm.field.compiled.machine import layout

ADDRESS, INTEGER, WORD = ir.IntType(8).as_pointer(), ir.IntType(64), ir.IntType(32)
NUMBERS = {int: types.int64, float: types.float64, bool: types.boolean}


class Pointer(types.Type):
    """A record, or None."""

    def __init__(self, kind: Any) -> None:
        self.kind = kind
        super().__init__(name=f"Pointer({kind})")

    def can_convert_from(self, _context: Any, other: Any) -> Any:
        is_subclass = isinstance(other, Pointer) and self.kind in getattr(other.kind, "__mro__", ())
        return Conversion.safe if is_subclass or other == types.none else None

    def unify(self, context: Any, other: Any) -> Any:
        return self if self.can_convert_from(context, other) else None


class Items(Pointer, types.IterableType):
    """A list."""

    @property
    def item(self) -> Any:
        return get_args(self.kind)[0]

    @property
    def iterator_type(self) -> "Cursor":
        return Cursor(self)


class Cursor(types.SimpleIteratorType):
    def __init__(self, items: Items) -> None:
        self.items = items
        super().__init__(f"Cursor({items})", numba_type(items.item))


def numba_type(hint: Any) -> Any:
    kind = layout.bare(hint)
    if hasattr(kind, "_fields"):
        return types.NamedUniTuple(types.float64, len(kind._fields), kind)
    return NUMBERS.get(kind) or (Items if get_origin(kind) is layout.List else Pointer)(kind)


extending.register_model(Pointer)(extending.models.OpaqueModel)
extending.register_model(Items)(extending.models.OpaqueModel)
extending.typeof_impl.register(type(layout.Record), lambda kind, _: types.TypeRef(Pointer(kind)))
extending.lower_cast(Pointer, Pointer)(lambda _, to, old, new, pointer: pointer)
extending.lower_cast(types.NoneType, Pointer)(lambda *_: ADDRESS(None))


# Reading and writing


def _slot(context: Any, to: Any, address: Any, hint: Any) -> tuple[Any, Any]:
    """The address as a pointer to what is stored there, and how a value of it is held."""
    model = context.data_model_manager[numba_type(hint)]
    narrow = ir.IntType(8 * layout.dtype(hint).itemsize)
    stored = narrow if layout.bare(hint) is int else model.get_data_type()
    return to.bitcast(address, stored.as_pointer()), model


def _load(context: Any, to: Any, address: Any, hint: Any, name: str) -> Any:
    if layout.is_inline(hint):
        return address
    slot, model = _slot(context, to, address, hint)
    value = _apart(to, to.load(slot), name)
    return to.zext(value, INTEGER) if layout.bare(hint) is int else model.from_data(to, value)


def _store(context: Any, to: Any, address: Any, hint: Any, name: str, value: Any) -> None:
    assert not layout.is_inline(hint), f"{name} lies within its owner, so it cannot be replaced"
    slot, model = _slot(context, to, address, hint)
    is_whole = layout.bare(hint) is int
    value = to.trunc(value, slot.type.pointee) if is_whole else model.as_data(to, value)
    _apart(to, to.store(value, slot), name)


def _apart(to: Any, access: Any, name: str) -> Any:
    """Tell LLVM that attributes of different names never overlap, so that it need not reload."""
    note = to.module.add_metadata
    kind = note([name, note(["records"]), INTEGER(0)])
    access.set_metadata("tbaa", note([kind, kind, INTEGER(0)]))
    return access


def _require(context: Any, to: Any, condition: Any) -> None:
    if context.enable_boundscheck:
        with cgutils.if_unlikely(to, to.not_(condition)):
            context.call_conv.return_user_exc(to, IndexError)


# Attributes


def _attribute(context: Any, to: Any, kind: Pointer, record: Any, name: str) -> tuple[Any, ...]:
    _require(context, to, cgutils.is_not_null(to, record))
    offset = layout.offset(kind.kind, name)
    return to.gep(record, [INTEGER(offset)]), layout.attributes(kind.kind)[name], name


@templates.infer_getattr
class _Attributes(templates.AttributeTemplate):
    key = Pointer

    def generic_resolve(self, pointer: Pointer, name: str) -> Any:
        hint = layout.attributes(pointer.kind).get(name)
        return hint and numba_type(hint)


@extending.lower_getattr_generic(Pointer)  # type: ignore[untyped-decorator]
def _get(context: Any, to: Any, kind: Pointer, record: Any, name: str) -> Any:
    return _load(context, to, *_attribute(context, to, kind, record, name))


@extending.lower_setattr_generic(Pointer)  # type: ignore[untyped-decorator]
def _set(context: Any, to: Any, signature: Any, arguments: Any, name: str) -> None:
    address, hint, _ = _attribute(context, to, signature.args[0], arguments[0], name)
    value = context.cast(to, arguments[1], signature.args[1], numba_type(hint))
    _store(context, to, address, hint, name, value)


# Operations


def _operation(function: Any, *kinds: Any, gives: Callable[..., Any]) -> Callable[..., Any]:
    """Compile `function`, on arguments of these kinds, to what the decorated one writes."""

    def define(write: Callable[..., Any]) -> Callable[..., Any]:
        class Template(templates.AbstractTemplate):
            key = function

            def generic(self, given: Any, _keywords: Any) -> Any:
                if len(given) == len(kinds) and all(map(isinstance, given, kinds)):
                    return templates.signature(*gives(*given))
                return None

        templates.infer_global(function)(Template)
        extending.lower_builtin(function, *kinds)(
            lambda context, to, signature, values: write(context, to, signature.args[0], *values)
        )
        return write

    return define


def _item(context: Any, to: Any, kind: Items, items: Any, index: Any) -> tuple[Any, ...]:
    _require(context, to, to.icmp_unsigned("<", index, _length(context, to, kind, items)))
    first = to.inttoptr(_get(context, to, kind, items, "address"), ADDRESS)
    size = layout.dtype(kind.item).itemsize
    return to.gep(first, [to.mul(index, INTEGER(size))]), kind.item, f"items of {kind.item}"


@_operation(len, Items, gives=lambda items: (types.int64, items))
def _length(context: Any, to: Any, kind: Items, items: Any) -> Any:
    return _get(context, to, kind, items, "length")


@_operation(bool, Pointer, gives=lambda record: (types.boolean, record))
def _truth(context: Any, to: Any, kind: Pointer, record: Any) -> Any:
    value = _length(context, to, kind, record) if isinstance(kind, Items) else record
    return cgutils.is_not_null(to, value)


extending.lower_cast(Pointer, types.Boolean)(
    lambda context, to, kind, _, record: _truth(context, to, kind, record)
)


@_operation(operator.not_, Pointer, gives=lambda record: (types.boolean, record))
def _falsehood(context: Any, to: Any, kind: Pointer, record: Any) -> Any:
    return to.not_(_truth(context, to, kind, record))


@extending.lower_builtin(operator.is_, Pointer, Pointer)  # type: ignore[untyped-decorator]
def _same(_context: Any, to: Any, _signature: Any, records: Any) -> Any:
    return to.icmp_unsigned("==", *records)


@extending.lower_builtin(operator.is_, Pointer, types.NoneType)  # type: ignore[untyped-decorator]
def _is_none(_context: Any, to: Any, _signature: Any, values: Any) -> Any:
    return cgutils.is_null(to, values[0])


@_operation(
    operator.getitem,
    *(Items, types.Integer),
    gives=lambda items, _: (numba_type(items.item), items, types.int64),
)
def _get_item(context: Any, to: Any, kind: Items, items: Any, index: Any) -> Any:
    return _load(context, to, *_item(context, to, kind, items, index))


@_operation(
    operator.setitem,
    *(Items, types.Integer, types.Type),
    gives=lambda items, *_: (types.none, items, types.int64, numba_type(items.item)),
)
def _set_item(context: Any, to: Any, kind: Items, items: Any, index: Any, value: Any) -> None:
    address, hint, name = _item(context, to, kind, items, index)
    _store(context, to, address, hint, name, value)


@extending.register_model(Cursor)
class _CursorModel(extending.models.StructModel):
    def __init__(self, manager: Any, kind: Cursor) -> None:
        members = [("items", kind.items), ("index", types.EphemeralPointer(types.int64))]
        super().__init__(manager, kind, members)


@extending.lower_builtin("getiter", Items)  # type: ignore[untyped-decorator]
def _iterate(context: Any, to: Any, signature: Any, arguments: Any) -> Any:
    cursor = context.make_helper(to, signature.return_type)
    cursor.items, cursor.index = arguments[0], cgutils.alloca_once_value(to, INTEGER(0))
    return cursor._getvalue()


@extending.lower_builtin("iternext", Cursor)  # type: ignore[untyped-decorator]
@imputils.iternext_impl(imputils.RefType.UNTRACKED)  # type: ignore[untyped-decorator]
def _next(context: Any, to: Any, signature: Any, arguments: Any, result: Any) -> None:
    cursor = context.make_helper(to, signature.args[0], arguments[0])
    kind, index = signature.args[0].items, to.load(cursor.index)
    result.set_valid(more := to.icmp_signed("<", index, _length(context, to, kind, cursor.items)))
    with to.if_then(more):
        result.yield_(_get_item(context, to, kind, cursor.items, index))
        to.store(to.add(index, INTEGER(1)), cursor.index)


@_operation(
    typing.cast, types.TypeRef, types.Type, gives=lambda kind, x: (kind.instance_type, kind, x)
)
def _cast(_context: Any, to: Any, _kind: Any, _class: Any, record: Any) -> Any:
    return to.inttoptr(record, ADDRESS) if record.type == INTEGER else record


@_operation(layout.size_of, types.TypeRef, gives=lambda kind: (types.int64, kind))
def _size_of(_context: Any, _to: Any, kind: Any, _class: Any) -> Any:
    return INTEGER(layout.record_dtype(kind.instance_type.kind).itemsize)


@_operation(layout.item_size, Items, gives=lambda items: (types.int64, items))
def _item_size(_context: Any, _to: Any, kind: Items, _items: Any) -> Any:
    return INTEGER(layout.dtype(kind.item).itemsize)


_numbers: dict[Any, int] = {}


@_operation(layout.number_of, types.TypeRef, gives=lambda kind: (types.int64, kind))
def _number_of(_context: Any, _to: Any, kind: Any, _class: Any) -> Any:
    return INTEGER(_numbers.setdefault(kind, len(_numbers)))


@_operation(layout.prefetch, types.Type, gives=lambda record: (types.none, record))
def _prefetch(_context: Any, to: Any, _kind: Any, record: Any) -> None:
    signature = ir.FunctionType(ir.VoidType(), [ADDRESS, WORD, WORD, WORD])
    fetch = to.module.declare_intrinsic("llvm.prefetch.p0", fnty=signature)
    is_address = record.type == INTEGER
    for offset in (0,) if is_address else (0, 56):  # a record may straddle two lines
        address = to.gep(to.inttoptr(record, ADDRESS) if is_address else record, [INTEGER(offset)])
        to.call(fetch, [address, WORD(0), WORD(3), WORD(1)])  # to read, to keep, and data


@_operation(layout.copy, *[types.Integer] * 3, gives=lambda *_: (types.none, *[types.int64] * 3))
def _copy(_context: Any, to: Any, _kind: Any, target: Any, source: Any, size: Any) -> None:
    cgutils.raw_memcpy(to, to.inttoptr(target, ADDRESS), to.inttoptr(source, ADDRESS), size, 1)


@_operation(layout.lowest_bit, types.Integer, gives=lambda _: (types.int64, types.int64))
def _lowest_bit(_context: Any, to: Any, _kind: Any, word: Any) -> Any:
    return to.cttz(word, ir.IntType(1)(1))
