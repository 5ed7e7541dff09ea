# A general table for a surveillance radar: Swerling 0 to 4, and all between, in noise and K clutter.
#
# A list means exactly those values; a range means every value in it. List what your radar fixes
# (pulses, pfa), and give ranges only for what varies in a run: each range multiplies the size
# and the build time by five to ten. `radarpd build --dry-run` estimates both.
name: default
tolerance_db: 0.1
axes:
  pulses: {min: 1, max: 64}
  kappa: [1, 2, inf]
  rho_target: {min: 0, max: 1}
  rho_clutter: {min: 0, max: 0.9}
  cnr_db: {min: -inf, max: inf}
  shape: {min: 0.2, max: inf}
  pfa: {min: 1e-8, max: 1e-3}
