"""The choice among the instruction sets."""

cdef extern from "simd/kernels.h" nogil:
    const Kernels* bombe_kernels(int)

PMF_TOTAL, PMF_FLOOR = TOTAL, FLOOR

cdef const Kernels* selected = bombe_kernels(0)


def available_simd():
    """The instruction sets that this processor can run, best first."""
    names = []
    while bombe_kernels(len(names)) != NULL:
        names.append(bombe_kernels(len(names)).name.decode())
    return names


cdef const Kernels* kernels_named(str name) except NULL:
    return selected if name is None else bombe_kernels(available_simd().index(name))


def select_simd(str name):
    global selected
    selected = kernels_named(name)


def selected_simd():
    return selected.name.decode()
