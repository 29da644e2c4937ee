# What an entry point checks while it holds the GIL, so that no argument can lead outside an array.

cdef inline int require(bint condition, str rule) except -1:
    if not condition:
        raise ValueError(f"the compiled core needs {rule}")
    return 0


cdef inline int require_indices(array, Py_ssize_t stop, str name) except -1:
    # `array` is NumPy's.
    return require(not array.size or 0 <= array.min() <= array.max() < stop, f"{name} in range")
