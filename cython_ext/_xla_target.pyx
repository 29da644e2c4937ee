"""The C++ side of an XLA custom call into Python. It needs no TensorFlow headers."""

from cpython.exc cimport PyErr_SetInterrupt
from libcpp.string cimport string

cdef extern from *:
    """
    #include <optional>
    #include <string>

    // XLA's status object holds an optional error message and nothing else. Older TensorFlows
    // do not export the function that sets it.
    static void fail(void* status, const std::string& message) {
        *static_cast<std::optional<std::string>*>(status) = message;
    }
    """
    void fail(void* status, const string& message) except +

ctypedef void* (*GetRegistry)() noexcept
ctypedef void (*AddTarget)(void*, const string&, void*, const string&) noexcept

cdef object _handler = None


cdef void _target(
    void* results, const void** operands, const char* opaque, size_t length, void* status
) noexcept with gil:
    try:
        _handler(opaque[:length], <size_t> operands, <size_t> results)
    except BaseException as error:
        fail(status, f"{type(error).__name__}: {error}".encode(errors="replace"))
        if isinstance(error, KeyboardInterrupt):
            PyErr_SetInterrupt()


def register(size_t get_registry, size_t add_target, bytes name, handler):
    """Makes XLA's CPU custom call `name` run `handler(opaque, operands, results)`.

    The first two arguments are the addresses of xla::CustomCallTargetRegistry's Global and
    Register. An exception in the handler fails the computation with the exception's words.
    """
    global _handler
    _handler = handler
    cdef string target = name
    cdef string platform = b"Host"
    (<AddTarget> add_target)((<GetRegistry> get_registry)(), target, <void*> _target, platform)
