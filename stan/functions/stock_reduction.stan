/*
 * A production model with no process error, run through its catches. It needs
 * pella_tomlinson.stan. Depletion is abundance over K, at the start of a year.
 */

/** Depletion in the first year, and after each catch. It stays below zero once a catch fails. */
vector depletion_path(real K, real initial, real MSYR, data real shape, data vector catches) {
  vector[rows(catches) + 1] path;
  real depletion = initial;
  path[1] = depletion;
  for (t in 1 : rows(catches)) {
    depletion = depletion * (1 + growth_rate(fmax(depletion, 1e-9), MSYR, shape)) - catches[t] / K;
    path[t + 1] = depletion;
  }
  return path;
}

/** The running products of x. An element within 0.03 of zero counts as 0.03, against underflow. */
vector running_products(vector x) {
  vector[rows(x)] magnitude = abs(x) + 1e-300;
  // Each negative element turns the sign by half a circle.
  vector[rows(x)] half_turns = cumulative_sum(0.5 - 0.5 * (x + 1e-300) ./ magnitude);
  vector[rows(x)] log_products = cumulative_sum(log(fmax(magnitude, 0.03)));
  return cos(pi() * half_turns) .* exp(log_products);
}

/**
 * The series x, where x[1] = first and x[t + 1] = carried[t] x[t] + added[t]. Sums over whole
 * vectors are several times faster than a loop.
 *
 * @param products The running products of `carried`.
 */
vector recurrence(real first, vector products, vector added) {
  vector[rows(added)] sums = cumulative_sum(added ./ products);
  return append_row(first, products .* (first + sums));
}

/**
 * The path that passes through a given abundance in one year, and the K that it implies.
 *
 * Newton's method moves log K and all the log depletions at once. On that scale no step can wipe
 * the stock out, and the equations are so nearly linear that a few steps are enough.
 *
 * @param anchor The year in which the abundance is given.
 * @param guess A rough path of log depletion, one longer than `catches`.
 * @param steps How many steps to take. The embedded engine is slow over a loop that stops itself.
 * @return The log depletions, then log K, then d log(abundance) / d log(K) in the anchor year.
 *   All are NaN if no path was found.
 */
vector path_through(real abundance, int anchor, real initial, real MSYR, data real shape,
                    data vector catches, data vector guess, data int steps) {
  int n = rows(catches);
  vector[n + 1] path = guess;
  real log_K = log(abundance) - guess[anchor];
  real elasticity;
  real last_move;
  // Only a stock that starts above K, or grows fast enough to overshoot it, is ever above it.
  real highest = 0.01 + fmax(log(initial), 0) + square(fmax((shape + 1) * MSYR - 1, 0)) / 2;
  for (i in 1 : steps) {
    vector[n] before = head(path, n);
    vector[n] rate = growth_rates(before, MSYR, shape);
    vector[n] grown = fmax(1 + rate, 0.01);
    // What the stock must grow to, to bear the catch, over what is then left.
    vector[n] needed = 1 + catches .* exp(-log_K - tail(path, n));
    vector[n] slope = needed .* growth_slopes(rate, MSYR, shape) ./ grown;
    vector[n] carried = running_products(slope);
    vector[n] miss = needed .* (before - tail(path, n) + log(grown ./ needed));
    vector[n + 1] at_this_K = recurrence(log(initial) - path[1], carried, miss);
    vector[n + 1] per_log_K = recurrence(0, carried, needed - 1);
    elasticity = 1 + per_log_K[anchor];
    real move_K = (log(abundance) - log_K - path[anchor] - at_this_K[anchor]) / elasticity;
    vector[n + 1] move = at_this_K + move_K * per_log_K;
    path = fmin(path + fmax(move, -2), highest);
    log_K += fmin(fmax(move_K, -2), 2);
    last_move = dot_self(move) + square(move_K);
  }
  // The square root is NaN unless the last step was small.
  return append_row(path, [log_K, elasticity]') + 0 * sqrt(1e-4 - last_move);
}

/**
 * Map a real number to an abundance that the catches could leave, given the bounds on K.
 * Returns that abundance, and the log of its derivative.
 */
vector abundance_left(real u, data vector prior_K, real initial, real MSYR, data real shape,
                       data vector catches) {
  int last = rows(catches) + 1;
  real low = 0;
  vector[2] found;
  if (prior_K[4] > 0) {
    low = fmax(prior_K[4] * depletion_path(prior_K[4], initial, MSYR, shape, catches)[last], 0);
  }
  if (is_inf(prior_K[5])) {
    found = [low + exp(u), u]';
  } else {
    real high = prior_K[5] * depletion_path(prior_K[5], initial, MSYR, shape, catches)[last];
    found = [low + (high - low) * inv_logit(u), log(high - low) + u - 2 * log1p_exp(u)]';
  }
  return found;
}
