name: maritime
model: effective        # optional, as are method, texture and seed
tolerance_db: 0.05
axes:
  pulses: {min: 1, max: 64}
  kappa: [1, 2]
  rho_target: {min: 0, max: 1}
  rho_clutter: {min: 0, max: 0.95}
  cnr_db: {min: -10, max: 30}
  shape: {min: 0.2, max: 50}
  pfa: {min: 1e-8, max: 1e-3}
