"""State as bytes: MessagePack, which keeps every float bit for bit.

Dataclasses are stored by field name, so a field that is added with a default needs no migration.
"""

import struct
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import msgspec
import numpy as np

from halfstep.errors import ConflictError
from halfstep.methods.base import Method, Plan, Vector
from halfstep.study.state import Closing, Progress, State, Update

_ARRAY = 1  # the extension type: the number of axes, their lengths, then little-endian doubles


def _plain(thing: object) -> object:
    if isinstance(thing, np.ndarray):
        header = struct.pack(f"<B{thing.ndim}I", thing.ndim, *thing.shape)
        return msgspec.msgpack.Ext(_ARRAY, header + vector_bytes(thing))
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


encode = msgspec.msgpack.Encoder(enc_hook=_plain).encode
decode_plan = _decoder(Plan).decode
decode_update = _decoder(Update).decode
_decode_state: Callable[[bytes], tuple[int, State]] = _decoder(tuple[int, State]).decode
_decode_closing: Callable[[bytes], tuple[int, Closing]] = _decoder(tuple[int, Closing]).decode


def vector_bytes(x: Vector) -> bytes:
    return x.astype("<f8", copy=False).tobytes()


def vector(data: bytes | memoryview) -> Vector:
    return np.frombuffer(data, "<f8").astype(np.float64)


def encode_versioned(thing: State | Closing, method: Method[Any]) -> bytes:
    """Whatever holds a method's state is stored with that state's version."""
    return encode((method.version, thing))


def decode_state(data: bytes, method: Method[Any]) -> State:
    version, state = _decode_state(data)
    state.progress = _typed(state.progress, version, method)
    return state


def decode_closing(data: bytes, update: bytes | None, method: Method[Any]) -> Closing:
    version, closing = _decode_closing(data)
    before = closing.before and _typed(closing.before, version, method)
    return replace(closing, before=before, update=None if update is None else decode_update(update))


def _typed(progress: Progress, version: int, method: Method[Any]) -> Progress:
    if version > method.version:
        raise ConflictError("this study was last written by a newer release of halfstep; upgrade this server")
    method_state = msgspec.convert(progress.method, method.state_type, dec_hook=_as_is)
    return Progress(method_state, progress.monitor, progress.iterations)
