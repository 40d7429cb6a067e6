/*
 * Parts of the production model's density. They need pella_tomlinson.stan.
 */

/**
 * log(share), continued in a straight line below a share of 1%. A catch that leaves next to
 * nothing is then very unlikely, and the sampler is turned back where it would otherwise fail.
 */
vector log_share_left(vector share) {
  return log(fmax(share, 0.01)) + 100 * fmin(share - 0.01, 0);
}

/**
 * d log(abundance) / d log(K) after some years, with the process errors held fixed.
 *
 * @param rate Each year's growth rate.
 * @param share Each year's abundance after production and catch, over that before.
 */
real elasticity_to_K(vector rate, vector share, real MSYR, data real shape) {
  vector[rows(rate)] slope = growth_slopes(rate, MSYR, shape);
  vector[rows(rate)] carried = slope ./ fmax(share, 0.01);
  vector[rows(rate)] added = (1 + rate - slope) ./ fmax(share, 0.01);
  real elasticity = 1;
  for (t in 1 : rows(rate)) {
    elasticity = carried[t] * elasticity + added[t];
  }
  return elasticity;
}

/**
 * A normal approximation to log(size), given the other parameters. Returns its mean and its sd.
 *
 * The process errors are nearly linear in u = 1 / size, so the likelihood of u is nearly normal.
 * With a gamma density for its prior, the mode of log(u) is the root of a quadratic.
 *
 * @param gap For each coordinate, how far the dynamics are from the indices at u = 0.
 * @param gap_per_u The slope of that against u.
 * @param weight One over the variance of each gap.
 * @param prior The shape and rate of the gamma density.
 */
vector likely_size(vector gap, data vector gap_per_u, vector weight, data vector prior) {
  real precision = dot_product(weight, square(gap_per_u)) + 1e-6 * square(prior[2]);
  real linear = -dot_product(weight, gap .* gap_per_u) - prior[2];
  real u = (linear + sqrt(square(linear) + 4 * precision * prior[1])) / (2 * precision);
  return [-log(u), inv_sqrt(precision * square(u) + prior[1])]';
}

/**
 * Log likelihood of one series, up to a constant. A relative series has its catchability q
 * integrated out, under a prior that is flat in log q.
 *
 * @param miss log(index / abundance).
 * @param precision One over the log-scale variance of each observation.
 */
real series_log_likelihood(vector miss, vector precision, int is_absolute) {
  real total = sum(precision);
  real log_q = is_absolute ? 0 : dot_product(precision, miss) / total;
  return 0.5 * (sum(log(precision)) - (is_absolute ? 0 : log(total))
                - dot_product(precision, square(miss - log_q)));
}
