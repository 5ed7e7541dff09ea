# A cell-averaging CFAR detector over the sea of maritime.yaml. `table.threshold` is its multiplier.
#
# Each reference cell has a texture of its own here. Where the texture is longer than the window,
# add `reference_texture: shared`. sea_cfar.yaml has all that lies between, which can be worse than
# both. See docs/cfar.md.
name: cfar
cfar: ca
tolerance_db: 0.05
axes:
  pulses: [1, 4, 16]
  kappa: [1, 2]
  reference_cells: [16, 32]
  rho_target: {min: 0, max: 1}
  rho_clutter: {min: 0, max: 0.95}
  cnr_db: {min: -10, max: 30}
  shape: {min: 0.2, max: 50}
  pfa: {min: 1e-8, max: 1e-3}
