"""Passing a named tuple of arrays to compiled code as a single pointer.

Numba passes a tuple field by field, at seven words an array. For the tuples that hold a kernel's
state, that makes each call slow to run, and slower still to compile.
"""

import hashlib
from typing import Any, TypeVar

from numba import extending, types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate

_Class = TypeVar("_Class", bound=type)


def bundle(cls: _Class) -> _Class:
    """Mark a NamedTuple that Python builds, and whose fields compiled code only reads by name."""

    def type_of(value: Any, context: Any) -> _Bundle:
        fields = [extending.typeof_impl(field, context) for field in value]
        return _Bundle(types.BaseTuple.from_types(fields, cls))

    extending.typeof_impl.register(cls, type_of)
    return cls


class _Bundle(types.Type):  # type: ignore[misc]
    def __init__(self, members: Any) -> None:
        self.members = members
        digest = hashlib.sha256(f"{members.instance_class} {members}".encode()).hexdigest()
        super().__init__(f"{members.instance_class.__name__}_{digest[:16]}")


class _Pointer(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Bundle) -> None:
        super().__init__(manager, kind, manager.lookup(kind.members).get_value_type().as_pointer())


class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _Bundle

    def generic_resolve(self, kind: _Bundle, name: str) -> Any:
        return dict(zip(kind.members.fields, kind.members.types, strict=True)).get(name)


def _unbox(kind: _Bundle, value: Any, c: Any) -> Any:
    """Put the tuple on the stack of the call from Python, which outlives every use of it."""
    native = c.unbox(kind.members, value)

    def release() -> None:
        c.context.nrt.decref(c.builder, kind.members, native.value)
        if native.cleanup:
            native.cleanup()

    pointer = cgutils.alloca_once_value(c.builder, native.value)
    return extending.NativeValue(pointer, native.is_error, release)


def _read_field(context: Any, builder: Any, kind: _Bundle, pointer: Any, name: str) -> Any:
    index = kind.members.fields.index(name)
    field = builder.load(cgutils.gep_inbounds(builder, pointer, 0, index))
    return impl_ret_borrowed(context, builder, kind.members.types[index], field)


extending.register_model(_Bundle)(_Pointer)
extending.infer_getattr(_Fields)
extending.unbox(_Bundle)(_unbox)
extending.lower_getattr_generic(_Bundle)(_read_field)
