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
 *
 * Each function is one expression. The embedded engine's compiler inlines every call, and takes
 * many times longer over early returns.
 */

/** 1 if the parameter is estimated, and 0 if it is fixed. */
int is_free(data vector prior) {
  return prior[1] != 0;
}

/** The value of a scalar parameter: its one free element, or the number that fixes it. */
real scalar_value(vector free, data vector prior) {
  return prior[1] == 0 ? prior[2] : sum(free);
}

/** The n values of a vector parameter: its free elements, or the number that fixes them all. */
vector vector_value(vector free, data vector prior, int n) {
  return prior[1] == 0 ? rep_vector(prior[2], n) : free;
}

/**
 * Log density of a prior at each element of x, summed, up to a constant that depends only on
 * the prior. The caller keeps x inside the bounds.
 */
real log_prior(vector x, data vector prior) {
  return rows(x) == 0 || prior[1] <= 1 ? 0
         : prior[1] == 2 ? -sum(log(x))
         : prior[1] == 3 ? normal_lpdf(x | prior[2], prior[3])
         : prior[1] == 4 ? lognormal_lpdf(x | prior[2], prior[3])
         : prior[1] == 5 ? beta_lpdf(x | prior[2], prior[3])
         : prior[1] == 6 ? gamma_lpdf(x | prior[2], prior[3])
         // A gamma density on 1 / x^2, times the derivative 2 / x^3.
         : gamma_lpdf(inv_square(x) | prior[2], prior[3]) - 3 * sum(log(x));
}

/**
 * Map real numbers into a prior's bounds, as a Stan declaration would. This serves parameters
 * that are sampled as a distance from another quantity, which a declaration cannot express.
 */
vector into_bounds(vector u, data vector prior) {
  return is_inf(prior[5]) ? (is_inf(prior[4]) ? u : prior[4] + exp(u))
         : is_inf(prior[4]) ? prior[5] - exp(u)
         : prior[4] + (prior[5] - prior[4]) * inv_logit(u);
}

/** The value of a scalar parameter: its raw element put in bounds, or the number that fixes it. */
real bounded_scalar(vector raw, data vector prior) {
  return scalar_value(into_bounds(raw, prior), prior);
}

/** The n values of a vector parameter. */
vector bounded_vector(vector raw, data vector prior, int n) {
  return vector_value(into_bounds(raw, prior), prior, n);
}

/** Log Jacobian of into_bounds, up to a constant. */
real log_bounds_jacobian(vector u, data vector prior) {
  return rows(u) == 0 || (is_inf(prior[4]) && is_inf(prior[5])) ? 0
         : is_inf(prior[4]) || is_inf(prior[5]) ? sum(u)
         : sum(u) - 2 * sum(log1p_exp(u));
}

/**
 * The real numbers that into_bounds maps close to exp(log_value), where that is far from the
 * prior's upper bound and well above its lower one.
 */
vector near(vector log_value, data vector prior) {
  return log_value - (is_inf(prior[5]) ? 0 : log(prior[5] - prior[4]));
}
