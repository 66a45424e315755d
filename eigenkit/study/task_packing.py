"""A task as bytes, with the large things that tasks share packed apart so that they travel once."""

import hashlib
import io
import pickle
from collections.abc import Mapping
from typing import Any

from .code import Code
from .designs import Listed
from .references import Reference
from .sources import DataSource
from .tasks import Task


class Packer:
    """`shared` gathers the parts that the packed tasks refer to, by their hashes."""

    def __init__(self) -> None:
        self.shared: dict[str, bytes] = {}
        self._names: dict[int, str] = {}

    def pack(self, task: Task) -> tuple[bytes, list[str]]:
        """The task, and the names of the shared parts that it needs."""
        needed: list[str] = []
        name_of = self._name_of

        class Apart(pickle.Pickler):
            def persistent_id(self, value: Any) -> str | None:
                if not isinstance(value, DataSource | Reference | Code | Listed):
                    return None
                needed.append(name_of(value))
                return needed[-1]

        Apart(buffer := io.BytesIO()).dump(task)
        return buffer.getvalue(), needed

    def _name_of(self, value: Any) -> str:
        if id(value) not in self._names:
            content = pickle.dumps(value)
            self._names[id(value)] = name = hashlib.sha256(content).hexdigest()[:24]
            self.shared[name] = content
        return self._names[id(value)]


def unpack(task: bytes, shared: Mapping[str, bytes]) -> Task:
    class Joining(pickle.Unpickler):
        def persistent_load(self, name: str) -> Any:
            return pickle.loads(shared[name])

    return Joining(io.BytesIO(task)).load()
