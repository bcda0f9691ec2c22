"""Arrays as the files that users have."""

import io

import h5py
import numpy as np
import scipy.io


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
