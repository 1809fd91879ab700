"""Files of states and of weights: NumPy arrays, or tables with one distribution a row.

Only the file and the shape are checked here. Whether the arrays are states is for the core to say.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from marketsim import limits
from marketsim.errors import InputError, some_of
from marketsim.files import arrays
from marketsim.files.inputs import InputFile
from marketsim.files.tables.grid import within_memory
from marketsim.files.tables.matrix import read_matrix
from marketsim.files.tables.options import TableOptions
from marketsim.files.tables.remarks import Remarks

_Shape = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class ArrayFile:
    """What `read_states` and `read_weights` return.

    Attributes
    ----------
    values : ndarray
        The states (n by d, or n by d by d; float or complex) or the weights (n floats).
    names : list of str or None
        The rows' names, where a table gives them.
    notes, warnings : tuple of str
        How the file was read, and what the user should check. Each names the file.
    """

    values: NDArray[Any]
    names: list[str] | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def read_states(file: InputFile, options: TableOptions | None = None) -> ArrayFile:
    """Read states from .npy, .npz or a table, which needs neither a header nor names.

    An .npz file holds one array, or one called ``states``. Of `options`, those on decoding and
    the limits apply.
    """
    return _read(file, options or TableOptions(), "states", _require_states)


def read_weights(file: InputFile, options: TableOptions | None = None) -> ArrayFile:
    """Read weights from .npy, .npz (one array, or one called ``weights``), a row or a column."""
    read = _read(file, options or TableOptions(), "weights", _require_weights)
    if np.iscomplexobj(read.values):
        raise InputError(f"{file.name} holds complex numbers, which cannot be weights")
    names = read.names if read.names and len(read.names) == read.values.size else None
    return ArrayFile(read.values.reshape(-1), names, read.notes, read.warnings)


def _read(
    file: InputFile, options: TableOptions, what: str, require: Callable[[str, _Shape], None]
) -> ArrayFile:
    remarks, names = Remarks(file.name, options, settable=False), None
    with within_memory(file):
        if file.data.startswith(arrays.NPY_MAGIC) or file.suffix == ".npy":
            require(file.name, arrays.npy_shape(file, most_entries=limits.STATE_ENTRIES))
            values = arrays.read_npy(file)
        elif _is_npz(file):
            values = _from_archive(file, remarks, what, require)
        else:
            values, names = read_matrix(file, remarks, what)
            require(file.name, values.shape)
        if values.dtype.kind == "U":
            raise InputError(f"{file.name} holds text, not numbers")
        # Single precision stays, because the core allows such states more rounding.
        single = values.dtype.char in "fF"
        kind = values.dtype.char if single else complex if values.dtype.kind == "c" else float
        with np.errstate(over="ignore", invalid="ignore"):
            values = values.astype(kind, copy=False)
        if not (finite := np.isfinite(values)).all():
            index = [int(i) for i in np.unravel_index(finite.argmin(), values.shape)]
            raise InputError(f"{file.name}: the entry at index {index} is NaN or infinite")
    return ArrayFile(values, names, tuple(remarks.notes), tuple(remarks.warnings))


def _is_npz(file: InputFile) -> bool:
    if file.suffix == ".npz":
        return True
    first_member = file.data[30 : 30 + int.from_bytes(file.data[26:28], "little")]
    return file.data.startswith(arrays.ZIP_MAGIC) and first_member.endswith(b".npy")


def _from_archive(
    file: InputFile, remarks: Remarks, what: str, require: Callable[[str, _Shape], None]
) -> NDArray[Any]:
    options = remarks.options
    archive = arrays.Archive(
        file, most_entries=limits.STATE_ENTRIES, most_unpacked_bytes=options.most_unpacked_bytes
    )
    if what in archive.names or len(archive.names) == 1:
        chosen = what if what in archive.names else archive.names[0]
        if others := [repr(name) for name in archive.names if name != chosen]:
            unused = what == "states" and "weights" in archive.names
            advice = "; to use the weights, give this file as --weights too" * unused
            (remarks.warn if unused else remarks.note)(
                f"read the array {chosen!r}, and not {some_of(others)}{advice}"
            )
        require(file.name, archive.shape(chosen))
        return archive.load(chosen)
    if not archive.names:
        raise InputError(f"{file.name} holds no arrays")
    raise InputError(
        f"{file.name} holds several arrays ({some_of(map(repr, archive.names))}); "
        f"save the {what} as one, with numpy.savez(path, {what}=...)"
    )


def _require_states(name: str, shape: _Shape) -> None:
    if len(shape) not in (2, 3) or 0 in shape or shape[1] != shape[-1]:
        raise InputError(f"{name} has the shape {shape}; states are n by d, or n by d by d")
    if len(shape) == 3:
        limits.require_within(f"{name}: the states' dimension", shape[1], limits.STATE_DIMENSION)


def _require_weights(name: str, shape: _Shape) -> None:
    if len(shape) not in (1, 2) or 0 in shape or (len(shape) == 2 and 1 not in shape):
        raise InputError(f"{name} has the shape {shape}; weights are one row or one column")
