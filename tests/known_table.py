"""A small table whose digest is the same on every x86-64 processor with AVX2.

It takes the planner, the search and an eigenproblem. After a deliberate change to the solver or to
constraints.txt, record the new digest here, and confirm it with scripts/other_processor.py.
"""

CONFIG = """\
name: known
tolerance_db: 0.2
clutter_correlation: gaussian
axes:
  pulses: 3
  kappa: 2
  rho_target: 0.9
  rho_clutter: 0.8
  cnr_db: {min: 0, max: 15}
  shape: {min: 1, max: 8}
  pfa: 1e-5
"""
DIGEST = "24db59b19b284c3c8181aa43eda7ce769c69e332d07a1d7bf0db86a86e13a47a"
VERSIONS = {"numpy": "2.4.6", "scipy": "1.17.1", "numba": "0.68.1", "llvmlite": "0.50.0"}
LIBC, ARITHMETIC = "glibc 2.36", "a8c1582f16b2f1f6"
