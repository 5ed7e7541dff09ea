"""The window whose texture is correlated from cell to cell.

    P(detection) = E_z₀[ E_W[ S(T W | U(z₀)) | z₀ ] ]

is the shared window's average, with the law of W now given the tested cell's normal score z₀.
`chain` puts the scores on a grid, and `cells` chooses the grid for one band of W. There `means`,
with `fourier`, and `ranks` give W's tails. `bands` checks them to the `precision` wanted, and
`conditional_laws` puts them on panels. See docs/numerics.md, "A correlated window".
"""
