# A steady (Swerling 0) target over the sea of maritime.yaml. Choose it for a buoy, a corner
# reflector or a calibration sphere. Keep the ranges equal to maritime.yaml's to compare the two.
name: steady
tolerance_db: 0.05
axes:
  pulses: {min: 1, max: 64}
  kappa: inf
  rho_target: 1
  rho_clutter: {min: 0, max: 0.95}
  cnr_db: {min: -10, max: 30}
  shape: {min: 0.2, max: 50}
  pfa: {min: 1e-8, max: 1e-3}
