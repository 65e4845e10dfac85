"""System libraries, loaded through ctypes on first use."""

import ctypes
import os
from typing import Any


class SharedLibrary:
    """`signatures` gives each function's result type, then its argument types.

    The functions get prototypes of their own, so other users of the same library through ctypes are not affected.
    """

    def __init__(self, name: str, signatures: dict[str, tuple[Any, ...]]) -> None:
        self._name, self._signatures, self._loaded = name, signatures, False

    def load(self, mode: int = ctypes.DEFAULT_MODE) -> None:
        if not self._loaded:
            library = ctypes.CDLL(self._name, mode)
            for name, (result, *arguments) in self._signatures.items():
                setattr(self, name, ctypes.CFUNCTYPE(result, *arguments)((name, library)))
            self._loaded = True

    def in_use(self) -> bool:
        """Whether the process has already loaded this library. Windows has no such test, and loads it."""
        try:
            self.load(getattr(os, "RTLD_NOLOAD", 0))
        except (OSError, AttributeError):
            return False
        return True

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"{self._name} is not loaded or has no {name}")
