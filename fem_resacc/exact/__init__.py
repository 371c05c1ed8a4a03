"""The paper's closed forms, as first passages that `accumulate` takes like any other."""

from .cayley import cayley_tree
from .shells import shell
from .side_branches import side_branch
from .wedges import wedge

__all__ = ["cayley_tree", "shell", "side_branch", "wedge"]
