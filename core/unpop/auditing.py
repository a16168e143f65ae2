"""The audit: check the arguments, then load and run the chosen method."""

from collections.abc import Callable
from typing import get_args

from unpop.errors import quote, refusal
from unpop.model.instance import Instance
from unpop.model.limits import check_paper_size
from unpop.model.matching import HasInstance, Matching, Pairs, unpacked
from unpop.model.result import Method, Progress, Result
from unpop.model.stop import Stop
from unpop.surveying import surveyed

_METHODS = get_args(Method)


def check_audit(instance: Instance, method: str, certificate: bool) -> None:
    """Refuse options that an audit of this instance could not honour. Loads no solver."""
    if method not in _METHODS:
        raise refusal("method", f"{quote(method)} is not 'fast' or 'paper'")
    if method == "paper":
        if certificate:
            raise refusal("certificate", "only the 'fast' method makes certificates")
        for key in instance.rule_keys:
            if key not in ("unlisted", "forbidden"):
                cause = "it keeps only 'unlisted' and 'forbidden', so use the 'fast' method"
                raise refusal("method", f"'paper' cannot keep the rule {key!r}: {cause}")
        check_paper_size(instance)


def audit(
    instance: Instance | HasInstance,
    matching: "Pairs | None" = None,
    margin: bool = False,
    method: str = "fast",
    *,
    certificate: bool = False,
    on_progress: Callable[[Progress], object] | None = None,
    stop: Stop | None = None,
) -> Result:
    """Compute a matching's unpopularity factor exactly, and a rival that reaches it.

    Args:
        instance: The market: an :class:`Instance`, or a :class:`Market`.
        matching: Pairs of names, or a :class:`Matching`. By default, a ``Market``'s own.
        margin: Also compute the unpopularity margin.
        method: ``"fast"``, or ``"paper"`` for Ruangwises and Itoh's algorithm as published.
        certificate: Also return a proof for :func:`unpop.verify`.
        on_progress: Called after each probe, on the calling thread.
        stop: Lets another thread end the search.

    Raises:
        InputError: The matching or an option was refused.
        Stopped: ``stop`` was set.
    """
    checked = Matching.from_pairs(*unpacked(instance, matching))
    check_audit(checked.instance, method, certificate)
    stop = stop or Stop()
    if method == "paper":
        from unpop.solver.paper import audit_paper

        return surveyed(audit_paper(checked, margin, on_progress, stop), checked)
    from unpop.solver.fast import audit_fast

    return surveyed(audit_fast(checked, margin, certificate, on_progress, stop), checked)
