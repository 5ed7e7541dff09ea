# The textbook case: Swerling 0 to 4 in thermal noise alone, which is the default for the clutter
# axes left out. With no clutter the table is small, so wide ranges and a tight tolerance are cheap.
name: classical
tolerance_db: 0.01
axes:
  pulses: {min: 1, max: 1000}
  kappa: [1, 2, inf]
  rho_target: [0, 1]
  pfa: {min: 1e-12, max: 1e-2}
