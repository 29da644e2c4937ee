"""What a link needs on a worker to draw the noise that it would draw here."""

import contextlib
import importlib
import io
import pickle
import sys
from typing import Any

from ..._runtime import sionna_config


def settings() -> tuple[list[str], str | None]:
    """The modules whose generators are seeded here, and Sionna's precision."""
    config = sionna_config()
    modules = ["torch"] * ("torch" in sys.modules)
    modules += [type(config).__module__] * (config is not None)
    return modules, getattr(config, "precision", None)


def adopt(modules: list[str], precision: str | None) -> None:
    for name in modules:
        with contextlib.suppress(ImportError):  # the link need not use all that its caller does
            importlib.import_module(name)
    if precision and (config := sionna_config()):
        config.precision = precision


def _sionnas(module: str, attribute: str) -> Any:
    return getattr(importlib.import_module(module).config, attribute)


def dumps(link: Any, name: str) -> bytes:
    """A pickle in which Sionna's generators stand for those of the process that loads it.

    Sionna's sources keep ``config.tf_rng``. A copy of it could not be seeded, and would give
    every worker the same bits.
    """
    import cloudpickle

    config = sionna_config()
    shared = {
        id(generator): (_sionnas, (type(config).__module__, attribute))
        for attribute in ("tf_rng", "py_rng")
        if (generator := getattr(config, f"_{attribute}", None)) is not None
    }

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, thing: Any) -> Any:
            return shared.get(id(thing)) or super().reducer_override(thing)

    file = io.BytesIO()
    try:
        Pickler(file).dump(link)
    except (TypeError, ValueError, AttributeError, RuntimeError, pickle.PicklingError) as error:
        raise TypeError(
            f"the link {name!r} cannot be sent to a cluster ({error}); build its layers on the"
            " first call, and pass it before that call"
        ) from error
    return file.getvalue()
