"""A task as bytes, with the large things that tasks share packed apart so that they travel once.

In the pickle of a task, each data set, state, piece of code and list of settings is replaced by
the hash of its own pickle. This is the "persistent ID" of Python's `pickle`.
"""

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

#: A pickled task, and the pickles of the shared parts that it needs, by their hashes.
PackedTask = tuple[bytes, dict[str, bytes]]


class Packer:
    """Packs tasks. `shared` gathers the parts that they refer to, by their hashes."""

    def __init__(self) -> None:
        self.shared: dict[str, bytes] = {}
        self._hash_by_id: dict[int, str] = {}

    def pack(self, task: Task) -> tuple[bytes, list[str]]:
        """The pickled task, and the hashes of the shared parts that it needs."""
        needed: list[str] = []
        share = self._share

        class SharingPickler(pickle.Pickler):
            def persistent_id(self, value: Any) -> str | None:
                if not isinstance(value, DataSource | Reference | Code | Listed):
                    return None
                name = share(value)
                needed.append(name)
                return name

        buffer = io.BytesIO()
        SharingPickler(buffer).dump(task)
        return buffer.getvalue(), needed

    def _share(self, value: Any) -> str:
        """Put `value` among the shared parts, and return its hash."""
        if id(value) not in self._hash_by_id:
            content = pickle.dumps(value)
            name = hashlib.sha256(content).hexdigest()[:24]
            self.shared[name] = content  # first, since another thread may look the hash up at once
            self._hash_by_id[id(value)] = name
        return self._hash_by_id[id(value)]


def unpack(task: bytes, shared: Mapping[str, bytes]) -> Task:
    """Join a pickled task with its shared parts."""

    class SharingUnpickler(pickle.Unpickler):
        def persistent_load(self, name: str) -> Any:
            return pickle.loads(shared[name])

    return SharingUnpickler(io.BytesIO(task)).load()
