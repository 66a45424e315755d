"""Reading measurements and states from the files that labs have.

An input passes through these stages, of which `loading.py` is the start and the end:

1. A file is opened by its content: `source`, then `text`, `json_text`, `python_text`, `archive`,
   `matlab`, `hdf5` or `workbook`.
2. Rows of cells are a table. `delimited` finds its start, `layout` or `headless` the role of each
   column, `cells` gathers them, and `tables` reads them.
3. Mappings, lists and arrays are a document. `documents` asks each format whether it is theirs:
   `by_basis`, `named_arrays`, `expectations`, `povms`, `labelled`, `kwiat`, `rows` and `sdk`.
4. The records become `Measurements` in `tally`, or in `photons` if settings are partly recorded.

`Options` goes along all the way. A reader refuses the options that it has no use for, tells what it
understood, and raises a finding where it had to guess.
"""

from .loading import load
from .state_files import load_state

__all__ = ["load", "load_state"]
