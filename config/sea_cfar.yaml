# A cell-averaging CFAR detector over the sea of maritime.yaml, with a texture that is correlated
# from one range cell to the next. `table.threshold` is its multiplier. See docs/cfar.md.
name: sea_cfar
cfar: ca
guard_cells: 2
tolerance_db: 0.1
axes:
  pulses: 4
  kappa: [1, 2] # Swerling 1 and 3
  rho_target: 1
  reference_cells: 32
  rho_texture: {min: 0, max: 0.99}
  cnr_db: {min: -10, max: 30}
  shape: {min: 0.2, max: 50}
  pfa: {min: 1e-8, max: 1e-3}
