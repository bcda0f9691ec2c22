"""Arrays as the files that users have, and those files solved."""

import io

import h5py
import numpy as np
import openpyxl
import scipy.io

from pgpc_service.files.plan import FilePlan

H = np.array([[1 + 2j, 0.5 - 1j, -0.25 + 0.75j], [-1.5 + 0.5j, 2 - 0.25j, 0.3 + 1.1j]])
CAPACITY = 6.654926180


def planned(content, settings=None, **channel):
    problem = {"channel": {"type": "matrix", **channel}, "total_power": 10, **(settings or {})}
    return FilePlan.parse(content.encode() if isinstance(content, str) else content, problem)


def answer(content, settings=None, **channel):
    return planned(content, settings, **channel).run()


def _saved(write):
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


def npy(array):
    return _saved(lambda stream: np.save(stream, array))


def npz(**arrays):
    return _saved(lambda stream: np.savez_compressed(stream, **arrays))


def mat(compressed=True, **arrays):
    return _saved(lambda stream: scipy.io.savemat(stream, arrays, do_compression=compressed))


def cell(*items):
    cells = np.empty((1, len(items)), object)
    for k, item in enumerate(items):
        cells[0, k] = item
    return cells


def workbook(number_format="General", **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for each in list(sheet.columns)[-1]:
            each.number_format = number_format
    return _saved(book.save)


def hdf5(fill):
    def write(stream):
        with h5py.File(stream, "w", userblock_size=512) as file:
            fill(file)
        stream.seek(0)
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")

    return _saved(write)


def mat73(**arrays):
    """As MATLAB writes it: axes reversed, and complex numbers as records."""

    def fill(file):
        for name, array in arrays.items():
            stored = np.ascontiguousarray(array.T)
            if np.iscomplexobj(array):
                stored = stored.view([("real", float), ("imag", float)])
            file.create_dataset(name, data=stored, compression="gzip")
            file[name].attrs["MATLAB_class"] = np.bytes_("double")

    return hdf5(fill)


def plain_hdf5(fill=None, **arrays):
    def write(stream):
        with h5py.File(stream, "w") as file:
            file.update(arrays)
            if fill:
                fill(file)

    return _saved(write)
