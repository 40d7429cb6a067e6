/*
 * Priors as data, so that changing one compiles nothing.
 *
 * A prior is a vector[5]: family, first argument, second argument, lower bound, upper bound.
 * The families are numbered as in sandlance/config/priors.py:
 *   0 fixed   1 uniform   2 loguniform   3 normal   4 lognormal   5 beta   6 gamma
 *   7 precision_gamma
 *
 * A parameter x is declared with size zero where it is fixed:
 *   vector<lower=prior_x[4], upper=prior_x[5]>[is_free(prior_x)] free_x;
 *   real x = scalar_value(free_x, prior_x);
 */

/** 1 if the parameter is estimated, and 0 if it is fixed. */
int is_free(data vector prior) {
  return prior[1] != 0;
}

/** The value of a scalar parameter: its one free element, or the number that fixes it. */
real scalar_value(vector free, data vector prior) {
  if (prior[1] == 0) {
    return prior[2];
  }
  return free[1];
}

/** The n values of a vector parameter: its free elements, or the number that fixes them all. */
vector vector_value(vector free, data vector prior, int n) {
  if (prior[1] == 0) {
    return rep_vector(prior[2], n);
  }
  return free;
}

/**
 * Log density of a prior at each element of x, summed, up to a constant that depends only on
 * the prior. The caller keeps x inside the bounds.
 */
real log_prior(vector x, data vector prior) {
  if (rows(x) == 0 || prior[1] <= 1) {
    return 0;
  } else if (prior[1] == 2) {
    return -sum(log(x));
  } else if (prior[1] == 3) {
    return normal_lpdf(x | prior[2], prior[3]);
  } else if (prior[1] == 4) {
    return lognormal_lpdf(x | prior[2], prior[3]);
  } else if (prior[1] == 5) {
    return beta_lpdf(x | prior[2], prior[3]);
  } else if (prior[1] == 6) {
    return gamma_lpdf(x | prior[2], prior[3]);
  }
  // A gamma density on 1 / x^2, times the derivative 2 / x^3.
  return gamma_lpdf(inv_square(x) | prior[2], prior[3]) - 3 * sum(log(x));
}

/**
 * Map real numbers into a prior's bounds, as a Stan declaration would. This serves parameters
 * that are sampled as a distance from another quantity, which a declaration cannot express.
 */
vector into_bounds(vector u, data vector prior) {
  if (is_inf(prior[4]) && is_inf(prior[5])) {
    return u;
  } else if (is_inf(prior[5])) {
    return prior[4] + exp(u);
  } else if (is_inf(prior[4])) {
    return prior[5] - exp(u);
  }
  return prior[4] + (prior[5] - prior[4]) * inv_logit(u);
}

/** Log Jacobian of into_bounds, up to a constant. */
real into_bounds_log_slope(vector u, data vector prior) {
  if (rows(u) == 0 || (is_inf(prior[4]) && is_inf(prior[5]))) {
    return 0;
  } else if (is_inf(prior[4]) || is_inf(prior[5])) {
    return sum(u);
  }
  return sum(u) - 2 * sum(log1p_exp(u));
}
