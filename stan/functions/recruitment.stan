/**
 * The log of median recruitment, as a share of the curve's height.
 *
 * @param x The spawning stock over the curve's scale. That is where a hockey stick breaks, where
 *   Beverton and Holt's curve reaches half its height, and where Ricker's peaks.
 * @param curve 0 for a constant, 1 for the hockey stick, 2 for Beverton-Holt and 3 for Ricker.
 */
vector log_share_of_height(vector x, int curve) {
  return curve == 0 ? rep_vector(0, rows(x))
         : curve == 1 ? fmin(log(x), 0)
         : curve == 2 ? log(x) - log1p(x)
         : log(x) + 1 - x;
}

/**
 * Log density of a stationary first-order autoregression about zero.
 *
 * @param sigma The sd of each element, and not of its innovation.
 */
real autoregression_lpdf(vector x, real rho, real sigma) {
  return normal_lpdf(x[1] | 0, sigma)
         + normal_lpdf(tail(x, rows(x) - 1) | rho * head(x, rows(x) - 1), sigma * sqrt(1 - rho^2));
}
