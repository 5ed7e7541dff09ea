# The sea of maritime.yaml, for speckle with a Gaussian Doppler spectrum: its correlation at lag k is
# rho_clutter ** k². Recorded seas favour that family. See docs/sea.md.
name: maritime_gaussian
clutter_correlation: gaussian
tolerance_db: 0.05
axes:
  pulses: {min: 1, max: 64}
  kappa: [1, 2]
  rho_target: {min: 0, max: 1}
  rho_clutter: {min: 0, max: 0.995}
  cnr_db: {min: -10, max: 30}
  shape: {min: 0.2, max: 50}
  pfa: {min: 1e-8, max: 1e-3}
