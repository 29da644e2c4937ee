"""What a link needs on a worker to draw the noise that it would draw here."""

import contextlib
import importlib
import io
import pickle
import sys
from typing import Any, NamedTuple

from ..._runtime import sionna_config

# Those of Sionna's config: 0.19 has the first, 1.x the second, and 2.x the last two.
_OF_SIONNA = ("xla_compat", "precision", "device")


class Settings(NamedTuple):
    """The modules whose generators are seeded in a process, and its global settings."""

    modules: tuple[str, ...]
    sionna: tuple[tuple[str, Any], ...]
    torch_dtype: str | None
    keras_floatx: str | None

    @classmethod
    def here(cls) -> "Settings":
        config, torch, keras = sionna_config(), sys.modules.get("torch"), sys.modules.get("keras")
        return cls(
            ("torch",) * bool(torch) + (type(config).__module__,) * (config is not None),
            tuple((name, getattr(config, name)) for name in _OF_SIONNA if hasattr(config, name)),
            str(torch.get_default_dtype()).removeprefix("torch.") if torch else None,
            keras.backend.floatx() if keras else None,
        )

    def matter_here(self) -> bool:
        return any(name in sys.modules for name in self.modules)

    def load(self) -> None:
        """Imports the modules, and applies the settings."""
        for name in self.modules:
            with contextlib.suppress(ImportError):  # the link need not use all that its caller does
                importlib.import_module(name)
        self.apply()

    def apply(self) -> None:
        """Sets what this process has imported, but no device that it lacks."""
        config = sionna_config()
        for name, value in self.sionna:
            is_possible = name != "device" or value in getattr(config, "available_devices", ())
            if is_possible and getattr(config, name, value) != value:
                setattr(config, name, value)
        if self.torch_dtype and (torch := sys.modules.get("torch")):
            torch.set_default_dtype(getattr(torch, self.torch_dtype))
        if self.keras_floatx and (keras := sys.modules.get("keras")):
            keras.backend.set_floatx(self.keras_floatx)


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
