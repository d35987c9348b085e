"""A user's map from `file.py:name`. This runs the file, so only the command line offers it."""

import contextlib
import sys
import traceback
from pathlib import Path
from types import ModuleType
from typing import Any

from ulamquest.engine.core.errors import InvalidRequest


def map_given(text: str, parameters: dict[str, Any] | None) -> tuple[Any, dict[str, Any] | None]:
    """The arguments `map` and `parameters`, for a built-in map's name or for `file.py:name`."""
    if ":" in text or text.endswith(".py"):
        return _map_in_file(text, parameters), None
    return text, parameters


def _map_in_file(text: str, parameters: dict[str, Any] | None) -> Any:
    from ulamquest.engine.maps.base import DynamicalMap
    from ulamquest.engine.maps.user.base import UsersMap

    file, name = (text, "") if text.endswith(".py") else text.rsplit(":", 1)
    found = {key: value for key, value in _run(Path(file)).items() if isinstance(value, DynamicalMap)}
    if name not in found:
        if found:
            advice = f"Name one of its maps: {', '.join(f'{file}:{key}' for key in found)}."
        else:
            advice = f"Define one there, as in `{name or 'mine'} = uq.Map(step, bounds=[(0, 1)])`."
        raise InvalidRequest(f"{text} is no map. {advice}", field="map")
    chosen = found[name].with_parameters(parameters)
    if isinstance(chosen, UsersMap) and not chosen.named:
        chosen.name = name
    return chosen


def _run(file: Path) -> dict[str, Any]:
    """The file's globals. As in a script, it can import its neighbours; unlike one, it isn't `__main__`."""
    if not file.is_file():
        raise InvalidRequest(f"There is no file {file}. Give a map as file.py:name.", field="map")
    module = sys.modules["_map_file"] = ModuleType("_map_file")
    module.__file__ = str(file.resolve())
    sys.path.insert(0, str(file.resolve().parent))
    try:
        with contextlib.redirect_stdout(sys.stderr):  # standard output is for the result
            exec(compile(file.read_bytes(), module.__file__, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        lines = [each.lineno for each in traceback.extract_tb(error.__traceback__) if each.filename == module.__file__]
        where = f"{file}, line {lines[-1]}," if lines else str(file)
        problem = f"{type(error).__name__}: {str(error).rstrip('.')}"
        raise InvalidRequest(f"{where} raised {problem}. Correct the file.", field="map") from error
    return vars(module)
