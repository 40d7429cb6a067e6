/*
 * A production model run through its catches, with its process errors given. It needs
 * pella_tomlinson.stan, soft_bounds.stan and tridiagonal.stan. Depletion is abundance over K, at
 * the start of a year. `errors` has one for each year, and `catches` lacks the last.
 */

/** Depletion in each year. It stays below zero once a catch fails. */
vector depletion_path(real K, real log_initial, vector errors, real MSYR, real shape,
                      vector catches) {
  vector[rows(errors)] factor = exp(errors);
  vector[rows(catches)] taken = catches / K;
  vector[rows(errors)] path;
  real depletion = exp(log_initial) * factor[1];
  path[1] = depletion;
  for (t in 1 : rows(catches)) {
    depletion = (depletion * (1 + growth_rate(fmax(depletion, 1e-9), MSYR, shape)) - taken[t])
                * factor[t + 1];
    path[t + 1] = depletion;
  }
  return path;
}

/**
 * log K plus a weighted sum of the log depletions, at each bound that the prior on K has. At the
 * upper bound it is NaN if a catch fails.
 */
vector size_limits(data vector prior_K, data vector weight, real log_initial, vector errors,
                   real MSYR, real shape, vector catches) {
  vector[2] limits = [0, 0]';
  for (i in 1 : 2) {
    if (prior_K[3 + i] > 0 && !is_inf(prior_K[3 + i])) {
      vector[rows(errors)] path
        = depletion_path(prior_K[3 + i], log_initial, errors, MSYR, shape, catches);
      limits[i] = log(prior_K[3 + i]) + dot_product(weight, log(i == 1 ? fmax(path, 1e-12) : path));
    }
  }
  return limits;
}

/**
 * Far above K, production is so negative that the stock crashes, and the sampler with it. So
 * path_through takes `barrier` times excess(rate)^4 off each process error. The excess is 0 up to
 * K, and 1 where density dependence would halve the stock in a year.
 */
vector excess(vector rate) {
  return abs(rate) - rate;
}

/** The slope against log depletion of the log depletion plus that term. */
vector barrier_slopes(vector rate, real MSYR, real shape, data real barrier) {
  return 1 + 8 * barrier * square(excess(rate))
    .* excess(rate) .* ((shape + 1) * MSYR - shape * rate);
}

/**
 * One step of Newton's method for path_through.
 *
 * @param at The log depletions, log K, and then the squared length of the last step.
 * @param ceiling No log depletion is moved above this.
 */
vector newton_step(vector at, vector ceiling, real log_size, data vector weight, real log_initial,
                   vector errors, real MSYR, real shape, vector catches, data real barrier,
                   data int signed) {
  int n = rows(catches);
  vector[n + 1] path = at[1 : n + 1];
  real log_K = at[n + 2];
  vector[n + 1] rate = growth_rates(path, MSYR, shape);
  vector[n + 1] left = path - errors + barrier * square(square(excess(rate)));
  vector[n + 1] damping = barrier_slopes(rate, MSYR, shape, barrier);
  vector[n] grown = at_least(1 + rate[1 : n], 0.01);
  vector[n] per_K = catches .* exp(-log_K - left[2 : n + 1]);
  vector[n] needed = 1 + per_K; // what the stock must grow to, over what the catch then leaves
  vector[n] miss = needed .* (at[1 : n] - left[2 : n + 1] + log(grown ./ needed));
  // Slopes are kept from zero, against underflow, and at first from below it. That slows the steps
  // of a fast-growing stock, and steadies them.
  vector[n] slope = growth_slopes(rate[1 : n], MSYR, shape) ./ (grown .* damping[1 : n]);
  real least = fmax(exp(-600.0 / n), 1e-3);
  vector[n] carried = needed .* at_least(slope, signed ? -0.95 : least);
  vector[n] products = signed ? signed_products(carried, least) : exp(cumulative_sum(log(carried)));
  real first = log_initial - left[1];
  vector[n + 1] at_this_K
    = append_row(first, products .* (first + cumulative_sum(miss ./ products))) ./ damping;
  vector[n + 1] per_log_K = append_row(0, products .* cumulative_sum(per_K ./ products)) ./ damping;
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
vector fastest_recovery(vector path, vector errors, real MSYR, real shape) {
  int T = rows(path);
  real growth = log1p(fmax(growth_rate(exp(min(path)), MSYR, shape), 0));
  vector[T] gained = cumulative_sum(growth + errors);
  real sharpness = fmin(8, 500 / (max(abs(gained)) + 40)); // of a smooth running minimum
  vector[T] sums = cumulative_sum(exp(sharpness * (gained - path)));
  return gained - log(sums ./ cumulative_sum(rep_vector(1, T))) / sharpness;
}

/**
 * The path on which log K plus a weighted sum of the log depletions is `log_size`. With a weight of
 * 1 on one year, that is the path through a given abundance.
 *
 * Newton's method moves log K and all the log depletions at once. On that scale no step can wipe
 * the stock out, and the equations are so nearly linear that a few steps are usually enough.
 *
 * @param guess A rough path of log depletion.
 * @param usual_steps So many are always taken. The embedded engine is slower over any after them.
 * @return The log depletions, and then log K. All are NaN if no path was found.
 */
vector path_through(real log_size, data vector weight, real log_initial, vector errors, real MSYR,
                    real shape, vector catches, data real barrier, vector guess,
                    data int usual_steps) {
  int n = rows(catches);
  // Far above K the dynamics are unstable. A ceiling keeps the steps from there. It rises towards
  // where density dependence would take 60% of the stock in a year.
  real top = fmax(log_initial, 0)
             + log1p(fmax(0.6 * (shape + 1e-6) / ((shape + 1) * MSYR), -0.999)) / (shape + 1e-6);
  vector[n + 1] ceiling = 0.5 * errors + fmax(log_initial, 0)
                          + fmin(0.3 / (square(shape + 1) * MSYR), 0.3 + 20 * dot_self(errors) / n);
  ceiling = 0.7 * top - at_least(0.7 * top - ceiling, 0);
  vector[n + 1] path = ceiling - at_least(ceiling - guess, 0);
  vector[n + 3] at = append_row(path, [log_size - dot_product(weight, path), 1]');
  for (step in 1 : usual_steps) {
    ceiling = top - at_least(top - 0.05 - ceiling, 0);
    at = newton_step(at, ceiling, log_size, weight, log_initial, errors, MSYR, shape, catches,
                     barrier, 0);
  }
  int steps = 0;
  while (at[n + 3] > (barrier > 0 ? 1e-2 : 1e-5) && steps < 40) {
    ceiling = top - at_least(top - 0.15 - ceiling, 0);
    vector[n + 1] now = at[1 : n + 1];
    at = append_row(now - at_least(now - fastest_recovery(now, errors, MSYR, shape), 0),
                    at[n + 2 : n + 3]);
    at = newton_step(at, ceiling, log_size, weight, log_initial, errors, MSYR, shape, catches,
                     barrier, 1);
    steps += 1;
  }
  // Rounding cuts off the gradient of those steps, which can be wild. One more gives the right one.
  at = 1e-9 * round(1e9 * at);
  ceiling = rep_vector(top, n + 1);
  at = newton_step(at, ceiling, log_size, weight, log_initial, errors, MSYR, shape, catches,
                   barrier, 1);
  // The square root is NaN unless the last step was small.
  return head(at, n + 2) + 0 * sqrt(0.05 - at[n + 3]);
}

/**
 * The slope against log K of log K plus a weighted sum of the log depletions, with the process
 * errors held fixed.
 *
 * @param carried The slope of each year's log depletion against that of the year before.
 * @param per_K Its slope against log K.
 */
real elasticity_to_K(vector carried, vector per_K, vector weight) {
  vector[rows(weight)] products = running_products(carried);
  return 1 + dot_product(weight, recurrence(append_row(0, per_K), products));
}
