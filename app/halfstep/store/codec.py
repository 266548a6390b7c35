"""State as bytes: MessagePack, which keeps every float bit for bit.

Dataclasses are stored by field name, so a field that is added with a default needs no migration.
"""

import struct
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any

import msgspec
import numpy as np

from halfstep.answer.known import Found
from halfstep.arrays import Vector
from halfstep.errors import ConflictError
from halfstep.methods.base import Method, Plan
from halfstep.study.ledger.records import Closing, Update
from halfstep.study.specification.definition import Definition
from halfstep.study.state.state import Progress, Slots, State

_ARRAY = 1  # the extension type: the number of axes, their lengths, then little-endian doubles
_DOUBLE = np.dtype("<f8")


@lru_cache(maxsize=1024)
def _header(shape: tuple[int, ...]) -> bytes:
    return struct.pack(f"<B{len(shape)}I", len(shape), *shape)


def _plain(thing: object) -> object:
    if isinstance(thing, np.ndarray):
        return msgspec.msgpack.Ext(_ARRAY, _header(thing.shape) + vector_bytes(thing))
    if isinstance(thing, np.generic):
        return thing.item()
    raise NotImplementedError(f"a {type(thing).__name__} cannot be stored")


def _array(_code: int, data: memoryview) -> Vector:
    shape = struct.unpack_from(f"<{data[0]}I", data, 1)
    return vector(data[1 + 4 * len(shape) :]).reshape(shape)


def _as_is(_type: type, decoded: Any) -> Any:
    return decoded


def _decoder(kind: Any) -> "msgspec.msgpack.Decoder[Any]":
    return msgspec.msgpack.Decoder(kind, ext_hook=_array, dec_hook=_as_is)


class _Closing(msgspec.Struct, array_like=True):
    """There is one for each iteration, so it goes without the names of its fields."""

    trials: list[int]
    failures: dict[int, int]
    spare: list[int]
    next_serial: int
    next_iteration: int
    stale: dict[int, int]
    pruned: tuple[int, ...] = ()


_encode = msgspec.msgpack.Encoder(enc_hook=_plain).encode
_decode_plan: Callable[[bytes], Plan] = _decoder(Plan).decode
_decode_closing: Callable[[bytes], _Closing] = _decoder(_Closing).decode
_decode_state: Callable[[bytes], tuple[int, State]] = _decoder(tuple[int, State]).decode
_decode_progress: Callable[[bytes], tuple[int, Progress]] = _decoder(tuple[int, Progress]).decode
decode_found: Callable[[bytes], dict[bytes, Found]] = _decoder(dict[bytes, Found]).decode


def vector_bytes(x: Vector) -> bytes:
    return (x if x.dtype is _DOUBLE else x.astype(_DOUBLE)).tobytes()


def vector(data: bytes | memoryview) -> Vector:
    return np.frombuffer(data, "<f8").astype(np.float64)


def encode_plan(plan: Plan) -> bytes:
    """Without its points, which have a column of their own."""
    return _encode(replace(plan, points=np.empty(0)))


def decode_plan(data: bytes, points: bytes | None) -> Plan:
    plan = _decode_plan(data)
    return replace(plan, points=vector(points or b"").reshape(-1, plan.x.size))


def encode_update(update: Update) -> bytes:
    """The iteration, a, c, and the points. A negative iteration, −1 − k, says that `x_before` is among them."""
    if update.x_before is None:
        return vector_bytes(np.concatenate((update[:3], update.x_half, update.x_after)))
    numbers = (-1 - update.iteration, update.a, update.c)
    return vector_bytes(np.concatenate((numbers, update.x_half, update.x_after, update.x_before)))


def decode_update(data: bytes) -> Update:
    numbers = vector(data)
    k, a, c = numbers[:3].tolist()
    return Update(int(max(k, -1 - k)), a, c, *numbers[3:].reshape(2 if k >= 0 else 3, -1))


def encode_closing(closing: Closing) -> bytes:
    slots, next_ones = closing.slots, (closing.next_serial, closing.next_iteration)
    return _encode(_Closing(slots.trials, slots.failures, slots.spare, *next_ones, closing.stale, slots.pruned))


def decode_closing(serial: int, position: int, data: bytes, update: bytes | None) -> Closing:
    one = _decode_closing(data)
    slots = Slots(serial, one.trials, [], one.failures, one.spare, one.pruned)
    step = decode_update(update) if update else None
    return Closing(position, slots, one.next_serial, one.next_iteration, step, one.stale)


def encode_found(found: dict[bytes, Found]) -> bytes:
    return _encode(found)


def encode_versioned(thing: State | Progress, method: Method[Any]) -> bytes:
    """Whatever holds a method's state is stored with that state's version."""
    return _encode((method.version, thing))


def decode_state(data: bytes, definition_at: Callable[[int], Definition]) -> tuple[Definition, State]:
    version, state = _decode_state(data)
    definition = definition_at(state.specification)
    state.progress = _typed(state.progress, version, definition.method)
    return definition, state


def decode_progress(data: bytes, method: Method[Any]) -> Progress:
    version, progress = _decode_progress(data)
    return _typed(progress, version, method)


def _typed(progress: Progress, version: int, method: Method[Any]) -> Progress:
    if version > method.version:
        raise ConflictError("this study was last written by a newer release of halfstep; upgrade this server")
    stored = method.upgraded(progress.method, version) if version < method.version else progress.method
    return msgspec.structs.replace(progress, method=msgspec.convert(stored, method.state_type, dec_hook=_as_is))
