"""Each kind of file as rows of text."""

from collections.abc import Iterator
from contextlib import contextmanager

from marketsim.errors import InputError
from marketsim.files.arrays import NPY_MAGIC, ZIP_MAGIC
from marketsim.files.inputs import InputFile
from marketsim.files.tables.formats.converted import format_of, open_converted
from marketsim.files.tables.formats.delimited import open_delimited
from marketsim.files.tables.formats.source import Source
from marketsim.files.tables.formats.workbook import open_workbook
from marketsim.files.tables.remarks import Remarks


@contextmanager
def open_rows(file: InputFile, remarks: Remarks) -> Iterator[Source]:
    """The rows of any table, by its content whatever its name."""
    if file.data.startswith(NPY_MAGIC):
        raise InputError(f"{file.name} is a NumPy array, not a table")
    if kind := format_of(file):
        yield open_converted(file, kind, remarks)
    elif file.data.startswith(ZIP_MAGIC):
        with open_workbook(file, remarks) as source:
            yield source
    else:
        yield open_delimited(file, remarks)
