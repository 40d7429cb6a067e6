    /*
     * The change of variables of production.stan. It alters the speed of sampling, and never the
     * posterior. models/production/sampler_data.py fits its regressions to pilot draws.
     *
     * 1. A K that barely survives the catches lies beside one that does not. So what is sampled is
     *    the abundance in a year that the data see, the anchor. With no process error, Newton's
     *    method finds the K and the path that lead to it, and that is all.
     * 2. The model, made linear about a path through the anchor, gives a normal distribution for K,
     *    the catchabilities and the states. Its precision is tridiagonal in the years.
     * 3. Where the data are sparse, a draw from that wanders too far for the model to stay linear.
     *    Two sweeps through the years then put back what was left out. Each changes a state by a
     *    function of those that it has passed, so its Jacobian is triangular.
     *
     * A posterior can have two modes: a slow stock that stayed depleted, and a fast one that
     * recovered. Each then has its own regressions, which a product with in_mode picks out. A
     * trajectory whose raw_mode passes raw_cut lands at the like point of the other mode. The
     * density jumps there, but leapfrog steps still keep volume and can be reversed, so NUTS stays
     * exact. The last lines share each history between the modes, by weights that add up to 1.
     */
    log_jacobian = -0.5 * dot_self(raw_mode);
    in_mode = rep_vector(1, n_modes);
    if (n_modes == 2) {
      real above = round(inv_logit(raw_mode[1] - raw_cut));
      in_mode = [1 - above, above]';
      log_jacobian -= log(Phi([raw_cut, -raw_cut])) * in_mode;
    }
    unbounded = main_mean * in_mode + (main_sd * in_mode) .* skewed(raw_main, main_skew * in_mode);
    if (n_main) {
      log_jacobian += sum(log(abs(main_sd)) * in_mode)
                      + log_skewed_jacobian(raw_main, main_skew * in_mode);
    }

    // Each is put within its prior's bounds. The start comes last in `unbounded`.
    vector[n_growth] growth = head(unbounded, n_growth);
    vector[n_process] process = unbounded[n_growth + 1 : n_growth + n_process];
    vector[n_errors] errors = unbounded[n_growth + n_process + 1 : n_growth + n_process + n_errors];
    free_growth = into_bounds(growth, prior_growth);
    free_sigma_process = into_bounds(process, prior_sigma_process);
    free_sigma_index = into_bounds(errors, prior_sigma_index);
    log_jacobian += log_bounds_jacobian(growth, prior_growth)
                    + log_bounds_jacobian(process, prior_sigma_process)
                    + log_bounds_jacobian(errors, prior_sigma_index);
    MSYR = scalar_value(free_growth, prior_growth) / (growth_is_r ? r_per_MSYR(z) : 1);
    sigma_process = scalar_value(free_sigma_process, prior_sigma_process);
    sigma_index = vector_value(free_sigma_index, prior_sigma_index, n_sigmas);

    int n_size = rows(raw_size);
    int anchored = reference || n_size;
    real sigma = sigma_process;
    vector[T - 1] taken = head(C, T - 1);
    vector[n_observed] weight = outlier_weight ./ (known_variance + square(sigma_index)[sigma_of]);

    // With no process error, a stock that is first surveyed as it nears K started in a narrow band,
    // just below the start from which it would be back there. Such starts are stretched sevenfold.
    vector[n_initial] start = tail(unbounded, n_initial);
    if (n_recovering) {
      vector[2] stretched = stretch_below(start[1], 0, 0.3);
      start = stretched[1] + start_to_recover(to_regain, MSYR, z, prior_initial);
      log_jacobian += stretched[2];
    }
    free_initial = into_bounds(start, prior_initial);
    log_jacobian += log_bounds_jacobian(start, prior_initial);
    initial_depletion = scalar_value(free_initial, prior_initial);
    real log_initial = log(initial_depletion);

    // 1. log_size is the anchor year's log abundance. With no process error it has a little of each
    // log depletion in x too. Those tell apart stocks that have recovered from narrower escapes.
    // Its mean and its sd depend on the other parameters, the last through the counts' precision.
    vector[7] others = [log_initial, log1p(z), log(sum(C) + 1e-300), MSYR,
                        log(MSYR + 0.3 * usual_MSYR * in_mode), sigma,
                        log1p(dot_product(is_absolute, weight))]';
    // Each regression levels off far from the draws that it was fitted to.
    vector[9] centre = predictor_mean * in_mode;
    vector[9] scale = predictor_scale * in_mode;
    vector[7] levelled = tanh((others - head(centre, 7)) .* head(scale, 7));
    vector[T] anchor = size_weight * in_mode;
    real log_size = log(prior_size[2]);
    if (n_size) {
      vector[1] skew = [size_skew * in_mode]';
      real sd_size = (size_sd * in_mode) * exp(dot_product(size_sd_slopes * in_mode, levelled));
      log_size = dot_product(size_slopes * in_mode, others) + size_mean * in_mode
                 + sd_size * skewed(raw_size, skew)[1];
      log_jacobian += log(sd_size) + log_skewed_jacobian(raw_size, skew);
    }
    if (n_size && !reference && process_error && sparse) {
      // A stock below what the later catches need collapses, unless process errors save it.
      vector[2] lifted = stretch_below(log_size, log_later_need(anchor, MSYR, z, C), 0.3);
      log_size = lifted[1];
      log_jacobian += lifted[2];
    }
    if (n_size && reference) {
      vector[2] bounded = squeeze(log_size, log(prior_size[4]), log(prior_size[5]), prior_size,
                                  size_edge * in_mode);
      log_size = bounded[1];
      log_jacobian += bounded[2];
    }
    vector[2] sizes = [log_size, n_size ? raw_size[1] : 0]';
    vector[9] predictors = append_row(levelled, tanh((sizes - tail(centre, 2)) .* tail(scale, 2)));
    vector[T] x = rough_path * in_mode + path_slopes * to_vector(predictors * in_mode');
    if (sparse) {
      x -= 0.1 * log(1 + exp(10 * (x - highest_path * in_mode)));
    }
    real log_K = anchored ? log_size - dot_product(anchor, x) : log_size;

    // Each q follows I / N for an index, and C / (effort N) for effort.
    vector[n_observed] log_index = log_observed - log_known_q;
    if (n_efforts) {
      log_index[n_indices + 1 : n_observed]
        = log(C[tail(year, n_efforts)]) - tail(log_observed + log_known_q, n_efforts);
    }
    vector[n_q] q_sd;

    if (!process_error) {
      if (n_size && !reference) {
        vector[2] limits = size_limits(prior_size, anchor, log_initial, MSYR, z, taken);
        vector[2] bounded = squeeze(log_size, limits[1], limits[2], prior_size, size_sd * in_mode);
        log_size = bounded[1];
        log_jacobian += bounded[2];
      }
      if (anchored) {
        vector[T + 1] found = path_through(log_size, anchor, log_initial, MSYR, z, taken, x);
        x = head(found, T);
        log_K = found[T + 1];
      } else {
        x = log(depletion_path(prior_size[2], log_initial, MSYR, z, taken));
      }
      log_N = log_K + x;
      vector[n_observed] misfit
        = weight .* (log_index - within_year(log_N, year, next_year, timing, timed));
      q_sd = inv_sqrt(in_q * weight + tail(prior_precision, n_q));
      log_q = q_sd .* (raw_q + q_sd .* (in_q * misfit + tail(prior_gradient, n_q)));
      log_jacobian += sum(log(q_sd));
    } else {
      // 2. Let y be the change in log N, and k that in log K. To first order, the process error
      // that leads into year t + 1 is y[t + 1] - carried[t] y[t] - crowding[t] k - miss[t].
      log_N = log_K + x;
      real steepness = z + (z + 1) * MSYR;
      // Far above K, the slope of a year's growth is kept above -0.9.
      vector[T - 1] grown = at_least(1 + growth_rates(head(x, T - 1), MSYR, z),
                                     fmax(steepness / (z + 1.9), 0.05));
      vector[T - 1] needed = 1 + taken ./ exp(tail(log_N, T - 1)); // N before the catch over after
      vector[T - 1] crowded = steepness ./ grown - z; // minus the slope of log(grown)
      vector[T - 1] crowding = needed .* crowded;
      vector[T - 1] carried = needed - crowding;
      vector[T - 1] miss = needed .* (head(x, T - 1) - tail(x, T - 1) + log(grown ./ needed));

      // The gradient and the precision of the log density, times the process variance. Each
      // observation counts for the nearer start of a year. A vast precision pins the anchor.
      vector[T] pin = 1e16 * anchored * anchor + 1e-9; // the least keeps rounding from the pivots
      real variance = square(sigma);
      vector[n_observed] scaled = timed ? inv(inv(variance * weight)
                                              + square(fmin(timing, 1 - timing)))
                                        : variance * weight;
      vector[n_observed] misfit
        = scaled .* (log_index - within_year(log_N, year, next_year, timing, timed));
      vector[T - 1] squares = square(carried);
      vector[T] misses = append_row(log_initial - x[1], miss);
      vector[T] per_K = append_row(1, crowding);
      vector[T] precision = append_row(squares, 0) + (1 + pin) + yearly_sums(scaled, in_year);
      vector[T] gradient = yearly_sums(misfit, in_year) + misses - append_row(carried .* miss, 0);
      vector[T] with_K = append_row(carried .* crowding, 0) - per_K;
      real K_precision = anchored ? dot_self(per_K) : 1e16;
      real K_gradient = -dot_product(per_K, misses) - variance * prior_precision[1] * log_K;
      if (sparse) {
        // With few data, the linear model can lead far from the path about which it holds. As in
        // Levenberg's method, damping draws depletion back, the more so the more crowding curves.
        // Heavy catches make the linear model unstable, however small the process error. Unless
        // the stock is known to have fallen far, it is damped more in those years.
        vector[T] damped = variance * square(z * (z + 1) * MSYR) * (damping * in_mode)
                           + append_row(square(needed - 1), 0) .* (catch_damping * in_mode);
        precision += damped;
        with_K -= damped;
        K_precision += sum(damped);
      }
      if (n_depletions) {
        vector[T] known = variance * depletion_precision;
        vector[T] wanted = variance * depletion_gradient - known .* x;
        precision += known;
        gradient += wanted;
        with_K -= known;
        K_precision += sum(known);
        K_gradient -= sum(wanted);
      }

      // Eliminate the states from first to last, which is the Kalman filter.
      vector[T] pivot = pivots(precision, squares);
      vector[T] spread = 1 ./ sqrt(pivot);
      vector[T - 1] gain = carried ./ head(pivot, T - 1);
      vector[T] products = running_products(gain);
      gradient = spread .* recurrence(gradient, products);
      matrix[T, n_q + 1] linked;
      linked[ : , 1] = spread .* recurrence(with_K, products);
      for (g in 1 : n_q) {
        vector[T] with_q = yearly_sums(scaled, in_year_by_q[g]);
        linked[ : , g + 1] = spread .* recurrence(with_q, products);
      }

      // Draw the levels, which are k and each log q. Crowding is convex, so a loose path needs a
      // larger K than the linear model gives it. K_error is that excess, in standard deviations.
      K_error = raw_K + K_mean * in_mode + dot_product(K_slopes * in_mode, levelled);
      matrix[n_q + 1, T] across = linked';
      matrix[n_q + 1, n_q + 1] root
        = cholesky_decompose(diag_matrix(append_row(K_precision, in_q * scaled)
                                         + variance * prior_precision) - across * linked);
      vector[n_q + 1] move
        = mdivide_left_tri_low(root, append_row(K_gradient, in_q * misfit)
                                     + variance * prior_gradient - across * gradient)
          + sigma * append_row(anchored ? K_error[1] : 0, raw_q);
      move = mdivide_right_tri_low(move', root)';
      vector[n_q + 1] level_sd = sigma ./ diagonal(root);
      log_q = tail(move, n_q);
      q_sd = tail(level_sd, n_q);
      if (anchored && sparse) { // a stock far above a small K is too crowded to bear its catch
        vector[2] lifted = stretch_below(log_K + move[1], log(1.5 * max(C) + 1e-9), 0.2);
        move[1] = lifted[1] - log_K;
        log_jacobian += lifted[2];
      }
      if (n_size && !reference) {
        vector[2] bounded = squeeze(log_K + move[1], log(prior_size[4]), log(prior_size[5]),
                                    prior_size, level_sd[1]);
        move[1] = bounded[1] - log_K;
        log_jacobian += bounded[2];
      }
      if (anchored) {
        log_K += move[1];
      }

      // Draw the states from last to first. A pinned state, or a fixed K, brings no sigma.
      vector[T] expected = spread .* (gradient - linked * move);
      vector[T] state_sd = sigma * spread;
      // The last year takes the raw state that the anchor has no use for.
      real spare = dot_product(head(anchor, n_states), raw_states);
      vector[T] noise = state_sd .* head(append_row(raw_states, spare), T);
      log_jacobian += sum(log(append_row(state_sd, level_sd))) - log(sigma);
      if (!sparse) {
        log_N += recurrence_back(expected + noise, products);
      } else {
        // 3. Catches are stable when added back in time, and crowding when it acts forward.
        vector[T] y = with_catches(expected, noise, gain, needed);
        vector[T - 1] later = tail(y, T - 1);
        // The sweep scales each year's noise, of which the anchor has none.
        log_jacobian -= dot_product(1 - anchored * head(anchor, T - 1),
                                    log(1 + (exp(-later) - 1) .* (1 - 1 ./ needed)));
        log_N += y;
        vector[T] unbent = log_N;
        if (is_free(prior_BMSY_over_K) || z_range[1] != 0) { // Fox's is all but linear
          // A correction passes through a catch as a share. As a number it could fail the catch.
          vector[T] change = y - move[1];
          vector[T - 1] linear = log(grown) - crowded .* head(change, T - 1);
          log_N = log_K + with_crowding(log_N - log_K, linear, precision, 1 - crowded, MSYR, z,
                                        1.5 / sigma);
        }
        // N_reference is left within its prior's bounds, and the last year leads to no other.
        vector[T] may_move = append_row(1 - (reference > 0) * head(anchor, T - 1), 0);
        vector[T + 1] viable = kept_viable(log_N, may_move, C, log_K, MSYR, z, 1.5 / sigma);
        log_N = head(viable, T);
        log_jacobian += viable[T + 1];
        if (n_q) { // each q follows the states that it was drawn with, which needs no Jacobian
          log_q += in_q * (weight .* (unbent[year] - log_N[year]))
                   ./ (in_q * weight + tail(prior_precision, n_q));
        }
      }
    }

    // The priors are on any process errors, and on K or N_reference, which were not always sampled.
    if (process_error ? reference > 0 : n_size && (!reference || min(size_weight[reference]) < 1)) {
      vector[T] elasticity = elasticities_to_K(log_N, log_K, MSYR, z, taken);
      if (reference) {
        log_jacobian += log(abs(elasticity[reference]));
      }
      if (!process_error) {
        log_jacobian -= log(abs(dot_product(anchor, elasticity)));
      }
    }
    for (g in 1 : n_q) {
      if (has_prior_q[g]) {
        vector[2] bounded
          = squeeze(log_q[g], log(prior_q[g][4]), log(prior_q[g][5]), prior_q[g], q_sd[g]);
        log_q[g] = bounded[1];
        log_jacobian += bounded[2];
      }
    }
    K = anchored ? exp(log_K) : prior_size[2];
    if (n_size) {
      real log_free = reference ? log_N[reference] : log_K;
      free_size[1] = exp(log_free);
      log_jacobian += log_free;
    }
    if (n_modes == 2) { // each mode's weight, which passes from 0 to 1 in the valley between them
      vector[T] below_K = at_least(log_K - log_N, 0);
      real recovery = log(MSYR + 2.0 / T) - 2 * mean(below_K) - below_K[T];
      log_jacobian += log_inv_logit((in_mode[2] - in_mode[1]) * (recovery - recovery_cut) / 0.15);
    }
