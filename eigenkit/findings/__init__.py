"""What can be wrong with a result: each caveat's code, its figures and its wording.

Code that needs to know what happened reads a finding's `code` and `figures`, never its text. The
modules here word every finding of a fit. A reader or a method words its own, where it raises them.
"""

from .finding import Finding, collected, emit, raise_finding

__all__ = ["Finding", "collected", "emit", "raise_finding"]
