"""The mean chance of an RPROP perceptron, an Elman and an RBF network (Satapathy et al.)."""

from typing import Any

from sklearn.ensemble import VotingClassifier

from detector.model.recipe import Recipe
from models.classifiers import elman, mlp_rprop, rbf_network

MAX_ROWS = 20_000


def build(recipe: Recipe, seed: int) -> Any:
    members = {"mlp_rprop": mlp_rprop, "elman": elman, "rbf_network": rbf_network}
    built = [(name, member.build(recipe, seed)) for name, member in members.items()]
    # The paper's weights are all the same.
    return VotingClassifier(built, voting="soft")
