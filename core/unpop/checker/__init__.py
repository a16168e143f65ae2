"""Checks a certificate. docs/certificates.md gives the format and the argument.

It imports nothing from the solver, and uses exact integers throughout.
"""

from unpop.checker.claims import Verified, verify

__all__ = ["Verified", "verify"]
