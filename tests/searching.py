"""What the tests of searches share."""

from experiments.evaluation import evaluate
from experiments.search import rounds


def skip_plots(monkeypatch):
    """A winner's plots take longer than a tiny trial, so tests that do not look at them leave them out."""
    monkeypatch.setattr(rounds, "evaluate", lambda model, card, corpus, plots: evaluate(model, card, corpus))
