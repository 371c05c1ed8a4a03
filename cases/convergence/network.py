"""On a network, a start at a node converges as h^2p, with drift too."""

import fem_resacc as fr

from .report import report


def side_branch(drift: float) -> fr.Convergence:
    lengths = 1 / 3, 2 / 3, 1
    return fr.convergence(
        fr.Search(fr.side_branch(*lengths), ["target"], drift={"backbone": drift}),
        fr.Node("source"),
        mesh_sizes=[1 / 3, 1 / 6, 1 / 12, 1 / 24],
        quantity=lambda passage: passage.flux(10.0),
        exact=fr.exact.side_branch(*lengths, drift),
    )


if __name__ == "__main__":
    report({f"Side branch, v = {drift}": side_branch(drift) for drift in (0, 2)}, "network")
