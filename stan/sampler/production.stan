    /*
     * The change of variables of production.stan. It alters the speed of sampling, and never the
     * posterior. models/production/sampler.py fits the regressions that it uses to pilot draws.
     *
     * 1. A K that barely survives the catches lies beside one that does not. So what is sampled is
     *    the abundance in a year that the data see, the anchor.
     * 2. The model, made linear about a path through that point, gives a normal distribution for K,
     *    the catchabilities and the states. Its precision is tridiagonal in the years.
     * 3. Where the data say much of each state, a draw from that is used as it is: it is centred.
     *    Otherwise only its process errors are kept. Newton's method then finds the K and the path
     *    that they lead to. With no process error, this is the only step.
     */
    int n_size = rows(raw_size);
    int anchored = reference || n_size;
    int n_levels = n_q + 1; // log K, and each log(q K)
    real sigma = sigma_process;
    real log_initial = log(initial_depletion);
    vector[T - 1] taken = head(C, T - 1);
    log_jacobian = n_free ? 0 : -0.5 * dot_self(idle);

    // 1. log_size is the anchor year's log abundance, plus a little of each log depletion in x.
    // Those tell apart stocks that have recovered from narrower and wider escapes.
    vector[6] others = [MSYR, log(MSYR + 0.3 * usual_MSYR), log_initial, log1p(z), sigma,
                        log(sum(C) + 1e-300)]';
    real log_size = log(prior_size[2]);
    if (n_size) {
      log_size = dot_product(size_slopes, others) + size_mean + size_sd * raw_size[1];
    }
    if (n_size && reference) {
      vector[2] bounded
        = squeeze(log_size, log(prior_size[4]), log(prior_size[5]), prior_size, size_sd);
      log_size = bounded[1];
      log_jacobian += bounded[2];
    }
    // The regression levels off far from the draws that it was fitted to.
    vector[T] x = rough_path
                  + path_slopes * tanh((append_row(others, log_size) - predictor_mean)
                                       .* predictor_scale);
    x -= 0.1 * log(1 + exp(10 * (x - highest_path)));
    real log_K = anchored ? log_size - dot_product(size_weight, x) : log_size;

    // The levels follow log(I / N) for an index, and log(C / (effort N)) for effort.
    vector[n_observed] log_index = log_observed - log_known_q;
    if (n_efforts) {
      log_index[n_indices + 1 : n_observed]
        = log(C[tail(year, n_efforts)]) - tail(log_observed + log_known_q, n_efforts);
    }
    vector[n_observed] weight = outlier_weight ./ (known_variance + square(sigma_index)[sigma_of]);
    vector[n_observed] log_stock = log_index;
    vector[n_q] q_sd;
    vector[T] errors = rep_vector(0, T);

    if (process_error) {
      // 2. To first order, the process error that leads into year t + 1 is
      // miss[t] + dx[t + 1] - carried[t] dx[t] - per_K[t] d(log K).
      vector[T - 1] rate = growth_rates(head(x, T - 1), MSYR, z);
      vector[T - 1] grown = at_least(1 + rate, 0.05);
      vector[T - 1] per_K = taken .* exp(-log_K - tail(x, T - 1));
      vector[T - 1] needed = 1 + per_K; // the stock before the catch, over that after
      vector[T - 1] carried = needed .* at_least(growth_slopes(rate, MSYR, z) ./ grown, -0.9);
      vector[T - 1] miss = needed .* (tail(x, T - 1) - head(x, T - 1) + log(needed ./ grown));

      // The gradient and the precision of the log density, times the process variance. Each
      // observation counts for the nearer start of a year, in a table of years by levels.
      real variance = square(sigma);
      real pin = 1e4 * anchored; // the precision that holds the anchor
      vector[n_observed] scaled = timed ? inv(inv(variance * weight)
                                              + square(fmin(timing, 1 - timing)))
                                        : variance * weight;
      vector[n_observed] misfit
        = scaled .* (log_index - log_K - within_year(x, year, next_year, timing, timed));
      matrix[T, n_levels] linked = cell_sums(scaled, in_cell_order, cell_start, T, n_levels);
      vector[T - 1] squares = square(carried);
      vector[T] information = linked * rep_vector(1, n_levels);
      vector[T] gradient = cell_sums(misfit, in_year_order, year_start, T, 1)[ : , 1]
                           + append_row(carried .* miss, 0) - append_row(x[1] - log_initial, miss);
      if (n_depletions) {
        information += variance * depletion_precision;
        gradient += variance * (depletion_gradient - depletion_precision .* x);
      }
      matrix[n_levels, n_levels] precision
        = add_diag(variance * prior_precision, in_level * scaled);
      vector[n_levels] level_gradient
        = in_level * misfit
          + variance * (prior_gradient - log_K * (prior_precision * rep_vector(1, n_levels)));
      level_gradient[1] += dot_product(per_K, miss);
      precision[1, 1] += dot_self(per_K) + (anchored ? pin : 1e12);
      information[anchor] += pin;
      vector[T] with_K = linked[ : , 1] + append_row(carried .* per_K, 0) - append_row(0, per_K);
      with_K[anchor] += pin;

      // Eliminate the states from first to last, which is the Kalman filter.
      vector[T] pivot = filtered_precision(information, squares) + append_row(squares, 0);
      vector[T] spread = inv_sqrt(pivot);
      vector[T - 1] gain = carried ./ head(pivot, T - 1);
      vector[T] products = running_products(gain);
      gradient = spread .* recurrence(gradient, products);
      linked[ : , 1] = spread .* recurrence(with_K, products);
      for (j in 2 : n_levels) {
        vector[T] with_q = linked[ : , j];
        linked[ : , j] = spread .* recurrence(with_q, products);
      }

      // Draw the levels, and then the states from last to first.
      matrix[n_levels, n_levels] root = cholesky_decompose(precision - linked' * linked);
      vector[n_levels] move = mdivide_left_tri_low(root, level_gradient - (gradient' * linked)')
                              + sigma * append_row(anchored ? raw_K[1] : 0, raw_q);
      move = mdivide_right_tri_low(move', root)';
      vector[n_levels] level_sd = sigma ./ diagonal(root);
      log_q = tail(move, n_q) - move[1];
      q_sd = tail(level_sd, n_q);
      if (n_size && !reference && centred) {
        vector[2] bounded = squeeze(log_K + move[1], log(prior_size[4]), log(prior_size[5]),
                                    prior_size, level_sd[1]);
        move[1] = bounded[1] - log_K;
        log_jacobian += bounded[2];
      }
      vector[T] own
        = spread .* (gradient - linked * move + sigma * append_row(raw_states, 0)[state_of]);
      vector[T] dx = recurrence_back(own, products);
      if (anchored) {
        dx[anchor] = -move[1];
      }
      log_jacobian
        += T * log(sigma) + sum(log(spread)) - anchored * log(spread[anchor] * root[1, 1]);

      if (!centred) {
        errors = dx + append_row(x[1] - log_initial,
                                 miss - carried .* head(dx, T - 1) - per_K * move[1]);
        if (anchored) {
          log_jacobian += log(abs(elasticity_to_K(carried, per_K, one_hot_vector(T, anchor))));
        }
      }
      x += dx;
      log_K += anchored * move[1];
      log_stock = log_K + within_year(x, year, next_year, timing, timed);
    } else {
      q_sd = inv_sqrt(tail(in_level * weight + diagonal(prior_precision), n_q));
      log_q = q_sd .* (raw_q + q_sd .* tail(prior_gradient, n_q));
    }

    if (!centred) {
      // 3. The process errors are held, and K and the path are solved for.
      if (n_size && !reference) {
        vector[2] limits
          = size_limits(prior_size, size_weight, log_initial, errors, MSYR, z, taken);
        vector[2] bounded = squeeze(log_size, limits[1], limits[2], prior_size, size_sd);
        log_size = bounded[1];
        log_jacobian += bounded[2];
      }
      if (anchored) {
        vector[T + 1] found = path_through(log_size, size_weight, log_initial, errors, MSYR, z,
                                           taken, barrier, x, newton_steps);
        x = head(found, T);
        log_K = found[T + 1];
      } else {
        x = log(depletion_path(prior_size[2], log_initial, errors, MSYR, z, taken));
      }
      // Each q makes up for the change in the path.
      if (n_q) {
        log_stock -= log_K + within_year(x, year, next_year, timing, timed);
        log_q += tail((in_level * (weight .* log_stock))
                      ./ (in_level * weight + diagonal(prior_precision) + 1e-300), n_q);
      }
    }

    // The priors are on the process errors, and on K or N_reference. Those are not always what was
    // sampled.
    int differs = centred || barrier > 0; // whether the process errors are not those just held
    int solved = anchored && !centred && (differs || !reference);
    if (solved || (differs && reference)) {
      vector[T] rate = growth_rates(x, MSYR, z);
      vector[T - 1] F = taken .* exp(-log_K - head(x, T - 1));
      vector[T - 1] left = at_least(1 + head(rate, T - 1) - F, 1e-9);
      vector[T - 1] carried = growth_slopes(head(rate, T - 1), MSYR, z) ./ left;
      vector[T - 1] per_K = F ./ left;
      if (differs && reference) {
        log_jacobian += log(abs(elasticity_to_K(carried, per_K, size_weight)));
      }
      if (solved) {
        vector[T] damping = barrier_slopes(rate, MSYR, z, barrier);
        vector[T] damped_weight = size_weight ./ damping;
        carried ./= head(damping, T - 1);
        log_jacobian
          -= sum(log(damping)) + log(abs(elasticity_to_K(carried, per_K, damped_weight)));
      }
    }
    log_jacobian += sum(log(q_sd));
    for (g in 1 : n_q) {
      if (has_prior_q[g]) {
        vector[2] bounded
          = squeeze(log_q[g], log(prior_q[g][4]), log(prior_q[g][5]), prior_q[g], q_sd[g]);
        log_q[g] = bounded[1];
        log_jacobian += bounded[2];
      }
    }
    K = anchored ? exp(log_K) : prior_size[2];
    log_N = log_K + x;
    if (n_size) {
      free_size[1] = reference ? exp(log_size) : K;
      log_jacobian += reference ? log_size : log_K;
    }
