/*
 * Bounds that the sampler can feel, where a hard one would make it diverge. They need priors.stan.
 */

/** The larger of each x and `low`. The embedded engine takes several times longer over fmax. */
vector at_least(vector x, real low) {
  return 0.5 * (x + low + abs(x - low));
}

/** log_inv_logit, in a form that the embedded engine takes less time over. */
vector log_step(vector x) {
  return -log(1 + exp(-x));
}

/**
 * log(share), continued in a straight line below a share of 1e-5. A catch that leaves next to
 * nothing is then very unlikely, and the sampler is turned back where it would otherwise fail.
 */
vector log_share_left(vector share) {
  vector[rows(share)] kept = at_least(share, 1e-5);
  return log(kept) + 1e5 * (share - kept);
}

/** The log of a step from 0 to 1 as a value passes its floor. It is 0.05 at 6% below the floor. */
real log_soft_above(real log_value, real log_floor) {
  return log_inv_logit(50 * (log_value - log_floor));
}

/**
 * The log prior of a positive quantity that is not a parameter, and so cannot be kept in bounds.
 * Each bound becomes a soft step.
 *
 * @param range Beyond these values the density is held level, so that it stays finite.
 */
real log_soft_prior(real x, data vector prior, data vector range) {
  return log_prior([fmin(fmax(x, range[1]), range[2])]', prior)
         + (prior[4] > 0 ? log_soft_above(log(x), log(prior[4])) : 0)
         + (is_inf(prior[5]) ? 0 : log_soft_above(log(prior[5]), log(x)));
}

/**
 * Map a log value to between `low` and `high`, leaving it all but unchanged well inside them.
 * Returns the result, and the log of its derivative.
 *
 * @param prior Of the value itself. A limit counts only where this has a bound, other than 0.
 * @param scale How far from a limit the map begins to bend.
 */
vector squeeze(real u, real low, real high, data vector prior, real scale) {
  vector[2] found = [u, 0]';
  if (prior[4] > 0) {
    found += [scale * log1p_exp((low - u) / scale), -log1p_exp((low - u) / scale)]';
  }
  if (!is_inf(prior[5])) {
    found -= [scale * log1p_exp((u - high) / scale), log1p_exp((u - high) / scale)]';
  }
  if (prior[4] > 0 && !is_inf(prior[5])) {
    found[2] += log1m_exp((low - high) / scale);
  }
  return found;
}

/**
 * Leave a value all but unchanged above `edge`, and make it fall a seventh as fast below. A cliff
 * there is then seven times as wide. Returns the result, and the log of its derivative.
 *
 * @param scale How far from the edge the map begins to bend.
 */
vector stretch_below(real u, real edge, real scale) {
  real below = (edge - u) / scale;
  return [u + 0.85 * scale * log1p_exp(below), log1m(0.85 * inv_logit(below))]';
}

/** Each raw value, on a scale whose slope goes from 1 - skew far below 0 to 1 + skew far above. */
vector skewed(vector raw, vector skew) {
  return raw + skew .* (sqrt(1 + square(raw)) - 1);
}

/** The log Jacobian of `skewed`. */
real log_skewed_jacobian(vector raw, vector skew) {
  return sum(log(1 + skew .* raw ./ sqrt(1 + square(raw))));
}
