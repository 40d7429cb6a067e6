/*
 * A production model run through its catches, with no process error. It needs pella_tomlinson.stan,
 * priors.stan, soft_bounds.stan and tridiagonal.stan. Depletion is abundance over K, at the start
 * of a year. `catches` lacks the last year.
 */

/** Depletion in each year. It stays below zero once a catch fails. */
vector depletion_path(real K, real log_initial, real MSYR, real shape, vector catches) {
  vector[rows(catches)] taken = catches / K;
  vector[rows(catches) + 1] path;
  real depletion = exp(log_initial);
  path[1] = depletion;
  for (t in 1 : rows(catches)) {
    depletion = depletion * (1 + growth_rate(fmax(depletion, 1e-9), MSYR, shape)) - taken[t];
    path[t + 1] = depletion;
  }
  return path;
}

/**
 * Roughly, the initial depletion from which a stock regains K by a given year. It is on the scale
 * that into_bounds takes.
 *
 * @param to_regain Each catch over K until that year, and then 1.
 */
vector start_to_recover(data vector to_regain, real MSYR, real shape, data vector prior) {
  int n = rows(to_regain);
  real growth = log1p(growth_rate(0.3, MSYR, shape));
  real start = dot_product(to_regain, exp(-growth * linspaced_vector(n, 0, n - 1)));
  real edge = 0.3 * prior[4] + 1e-9; // over which it is bent away from the prior's lower bound
  return near([log(edge * log1p_exp((start - prior[4]) / edge))]', prior);
}

/**
 * Roughly, the log of the least abundance that can give the later catches, with room to spare.
 *
 * @param anchor 1 in the year of that abundance, and 0 in the others.
 * @param catches Of every year.
 */
real log_later_need(vector anchor, real MSYR, real shape, vector catches) {
  vector[rows(anchor)] later = cumulative_sum(anchor);
  real growth = log1p(growth_rate(0.2, MSYR, shape));
  return log(1.5 * dot_product(later .* catches, exp(-growth * cumulative_sum(later))) + 1e-9);
}

/**
 * log K plus a weighted sum of the log depletions, at each bound that the prior on K has. At the
 * upper bound it is NaN if a catch fails.
 */
vector size_limits(data vector prior_K, vector weight, real log_initial, real MSYR, real shape,
                   vector catches) {
  vector[2] limits = [0, 0]';
  for (i in 1 : 2) {
    if (prior_K[3 + i] > 0 && !is_inf(prior_K[3 + i])) {
      vector[rows(weight)] path = depletion_path(prior_K[3 + i], log_initial, MSYR, shape, catches);
      limits[i] = log(prior_K[3 + i]) + dot_product(weight, log(i == 1 ? fmax(path, 1e-12) : path));
    }
  }
  return limits;
}

/**
 * One step of Newton's method for path_through.
 *
 * @param at The log depletions, log K, and then the squared length of the last step.
 * @param ceiling No log depletion is moved above this.
 */
vector newton_step(vector at, real ceiling, real log_size, vector weight, real log_initial,
                   real MSYR, real shape, vector catches, data int signed) {
  int n = rows(catches);
  vector[n + 1] path = at[1 : n + 1];
  real log_K = at[n + 2];
  vector[n] rate = growth_rates(at[1 : n], MSYR, shape);
  vector[n] grown = at_least(1 + rate, 0.01);
  vector[n] per_K = catches .* exp(-log_K - at[2 : n + 1]);
  vector[n] needed = 1 + per_K; // what the stock must grow to, over what the catch then leaves
  vector[n] miss = needed .* (at[1 : n] - at[2 : n + 1] + log(grown ./ needed));
  // Slopes are kept from zero, against underflow, and at first from below it. That slows the steps
  // of a fast-growing stock, and steadies them.
  vector[n] slope = growth_slopes(rate, MSYR, shape) ./ grown;
  real least = fmax(exp(-600.0 / n), 1e-3);
  vector[n] carried = needed .* at_least(slope, signed ? -0.95 : least);
  // The products can fall to exp(-600). They are scaled up, for the gradient needs their squares.
  real scale = 1e125;
  vector[n] products
    = scale * (signed ? signed_products(carried, least) : exp(cumulative_sum(log(carried))));
  real first = log_initial - at[1];
  vector[n + 1] at_this_K
    = append_row(first, products .* (first / scale + cumulative_sum(miss ./ products)));
  vector[n + 1] per_log_K = append_row(0, products .* cumulative_sum(per_K ./ products));
  real move_K = (log_size - log_K - dot_product(weight, path + at_this_K))
                / (1 + dot_product(weight, per_log_K));
  vector[n + 1] move = at_this_K + move_K * per_log_K;
  vector[n + 1] over = at_least(path + move - ceiling, 0);
  // A step that the ceiling stops is not a short one.
  real length = dot_self(move) + square(move_K) + 1e4 * dot_self(over);
  return append_row(ceiling - at_least(ceiling - path - at_least(move, -2), 0),
                    [log_K + fmin(fmax(move_K, -2), 2), length]');
}

/**
 * About the highest that each log depletion could be, given those before it. A linear step can have
 * a stock leap back from a crash, and would then never find that the crash matters.
 */
vector fastest_recovery(vector path, real MSYR, real shape) {
  int T = rows(path);
  real growth = log1p(fmax(growth_rate(exp(min(path)), MSYR, shape), 0));
  vector[T] years = linspaced_vector(T, 1, T);
  vector[T] gained = growth * years;
  real sharpness = fmin(8, 500 / (growth * T + 40)); // of a smooth running minimum
  return gained - log(cumulative_sum(exp(sharpness * (gained - path))) ./ years) / sharpness;
}

/**
 * The path on which log K plus a weighted sum of the log depletions is `log_size`. With a weight of
 * 1 on one year, that is the path through a given abundance.
 *
 * Newton's method moves log K and all the log depletions at once. On that scale no step can wipe
 * the stock out, and the equations are so nearly linear that a few steps are usually enough.
 *
 * @param guess A rough path of log depletion.
 * @return The log depletions, and then log K. All are NaN if no path was found.
 */
vector path_through(real log_size, vector weight, real log_initial, real MSYR, real shape,
                    vector catches, vector guess) {
  int n = rows(catches);
  // Far above K the dynamics are unstable. A ceiling keeps the steps from there. It rises towards
  // where density dependence would take 60% of the stock in a year.
  real top = fmax(log_initial, 0) + fmin(log_depletion_at(-0.6, MSYR, shape), 50);
  real ceiling = fmin(0.7 * top,
                      fmax(log_initial, 0) + fmin(0.3 / (square(shape + 1) * MSYR), 0.3));
  vector[n + 1] path = ceiling - at_least(ceiling - guess, 0);
  vector[n + 3] at = append_row(path, [log_size - dot_product(weight, path), 1]');
  for (step in 1 : 3) { // the embedded engine is slower over any steps after these
    ceiling = fmin(ceiling + 0.05, top);
    at = newton_step(at, ceiling, log_size, weight, log_initial, MSYR, shape, catches, 0);
  }
  int steps = 0;
  while (at[n + 3] > 1e-5 && steps < 40) {
    ceiling = fmin(ceiling + 0.15, top);
    vector[n + 1] now = at[1 : n + 1];
    at = append_row(now - at_least(now - fastest_recovery(now, MSYR, shape), 0), at[n + 2 : n + 3]);
    at = newton_step(at, ceiling, log_size, weight, log_initial, MSYR, shape, catches, 1);
    steps += 1;
  }
  // Rounding cuts off the gradient of those steps, which can be wild. One more gives the right one.
  at = 1e-9 * round(1e9 * at);
  at = newton_step(at, top, log_size, weight, log_initial, MSYR, shape, catches, 1);
  // The square root is NaN unless the last step was small.
  return head(at, n + 2) + 0 * sqrt(0.05 - at[n + 3]);
}

/**
 * The slope of each log abundance against log K. Any process errors that led to them are held fixed.
 */
vector elasticities_to_K(vector log_N, real log_K, real MSYR, real shape, vector catches) {
  int n = rows(catches);
  vector[n] log_depletion = head(log_N, n) - log_K;
  vector[n] rate = growth_rates(log_depletion, MSYR, shape);
  vector[n] F = catches ./ exp(head(log_N, n));
  vector[n] left = at_least(1 + rate - F, 1e-9);
  vector[n] carried = growth_slopes(rate, MSYR, shape) ./ left;
  vector[n] per_K = F ./ left;
  vector[n] slopes; // of each log depletion after the first, from last to first
  real slope = 0;
  for (t in 1 : n) {
    slope = fma(carried[t], slope, per_K[t]);
    slopes[n + 1 - t] = slope;
  }
  return 1 + append_row(0, reverse(slopes));
}
