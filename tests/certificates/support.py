"""Certificates as dicts, and the checker's verdict on them."""

import json
from decimal import Decimal, localcontext

import eeld
from eeld.certificates import checker


def certificate_of(folder, system, *arguments, **keywords):
    result = eeld.solve(system, *arguments, certificate=folder / "made.json", **keywords)
    return json.loads((folder / "made.json").read_text()), result


def verified(folder, document):
    (folder / "tried.json").write_text(document if isinstance(document, str) else json.dumps(document))
    return eeld.verify(folder / "tried.json")


def _stated(document):
    read = checker.read(json.dumps(document).encode())
    return checker.Problem(**read["problem"]), read


def repriced(document):
    """The checker's objective of the dispatch, or None if it finds it infeasible."""
    with localcontext(checker.EXACT):
        try:
            return float(checker.reprice(*_stated(document)).hi)
        except checker.Refuted:
            return None


def proven(document):
    """The checker's bound, whatever is claimed."""
    with localcontext(checker.EXACT):
        problem, read = _stated(document)
        return float(checker.lower_bound(problem, read["proof"], Decimal(abs(document["objective"]))))
