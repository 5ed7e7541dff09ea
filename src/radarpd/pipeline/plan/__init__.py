"""Choosing a table's nodes, and estimating its cost. See docs/numerics.md, "Choosing the nodes".

Start at `nodes.plan_grid`, which makes the first grid, and `refinement.refine_grid`, which adds to
one that missed its tolerance. Neither is trusted: `pipeline/audit` measures every table.

The terms of this folder:

range        An axis that answers every value between two ends. Other axes list their values.
cell         The interval between two neighbouring nodes of a range.
sea axes     `cnr_db`, `shape` and `pfa`. A block holds all their nodes, at one node of each of the
             other, outer axes, and its curves share most of their work.
anchor       A sample point of the domain. An axis is studied on the lines through the anchors.
error ratio  An interpolation error over the error that `promise.allowed_db` allows there.
knee         A narrow region where values bend sharply: chiefly where the threshold passes from
             being set by noise to being set by clutter.

A constant marked "by trial" has no derivation. To fit it again, run benchmarks/planner.py, whose
docstring has the recipe, with other values of it.
"""
