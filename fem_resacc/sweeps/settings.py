"""What a worker takes over from the process that sends it a study.

A worker imports the user's modules anew, so it would miss an assignment such as
`config.radius = 2`, and compute another study than the one asked for.
"""

import pickle
import sys
from typing import Any, TypeAlias

import numpy as np

from .identity.reach import is_users_module

Settings: TypeAlias = dict[str, dict[str, bytes]]
# Anything larger is data that the module loads by itself, and too costly to send.
_MOST_ENTRIES = 100_000


def module_settings() -> Settings:
    """The public numbers, texts, arrays and collections of these in the user's own modules."""
    return {
        name: {
            key: pickle.dumps(value)
            for key, value in list(vars(module).items())
            if not key.startswith("_") and _is_data(value)
        }
        for name, module in list(sys.modules.items())
        if is_users_module(module) and module.__name__ != "__main__"
    }


def apply_settings(settings: Settings) -> None:
    for name in settings.keys() & sys.modules.keys():
        values = vars(sys.modules[name])
        for key, pickled in settings[name].items():
            # An equal value stays, as other modules may share it.
            if not _is_data(values.get(key, ...)) or pickle.dumps(values[key]) != pickled:
                values[key] = pickle.loads(pickled)


def _is_data(value: Any) -> bool:
    pending, room = [value], _MOST_ENTRIES
    while pending and room > 0:
        each, room = pending.pop(), room - 1
        if type(each) in (list, tuple, dict):
            pending += each.items() if type(each) is dict else each
        elif type(each) is np.ndarray or isinstance(each, np.generic):
            room -= _MOST_ENTRIES if each.dtype.hasobject else each.size
        elif type(each) not in (bool, int, float, complex, str, type(None)):
            return False
    return room > 0
