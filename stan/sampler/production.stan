    /*
     * The change of variables of production.stan. It alters the speed of sampling, and never the
     * posterior. models/production/sampler.py works out the normal approximation that it uses.
     */
    int n_size = rows(raw_size);
    real initial = initial_depletion;
    vector[T] log_depletion;

    if (process_error) {
      // Size given the other parameters, and then the states given size, are each measured from
      // their approximate mean, in units of their approximate sd. That takes out the funnels.
      real total = sum(inv(known_variance + square(sigma_index)[series]));
      vector[T] information = total * index_precision;
      vector[2] likely = likely_size(gap * [1, MSYR, 0, log(initial)]', gap[ : , 3],
                                     information ./ (1 + square(sigma_process) * information),
                                     size_prior);
      vector[n_size] unbounded = size_line[1] + size_line[2] * (likely[1] + likely[2] * raw_size);
      free_size = into_bounds(unbounded, prior_size);

      real scale = scalar_value(free_size, prior_size);
      vector[4] terms = [1, MSYR, 1 / scale, log(initial)]' / sigma_process;
      vector[16] pairs = to_vector(terms * terms');
      vector[T] spread = inv_sqrt(process_precision * pairs + information + least_precision);
      vector[T] gradient = process_gradient * pairs + index_gradient * (total * [1, log(scale)]');
      log_depletion = rough_path + basis * (spread .* (raw_states + spread .* gradient));
      log_jacobian = n_size * log(likely[2]) + log_bounds_jacobian(unbounded, prior_size)
                     + sum(log(spread));
    } else if (reference) {
      free_size = into_bounds(raw_size, prior_size);
      log_depletion = head(path_through(scalar_value(free_size, prior_size), reference, initial,
                                        MSYR, z, head(catches, T - 1), rough_path, newton_steps),
                           T);
      log_jacobian = log_bounds_jacobian(raw_size, prior_size);
    } else if (n_size) {
      // A K that barely survives the catches lies beside one that does not. The abundance that the
      // catches leave in the anchor year is sampled in its place, so that none can fail.
      vector[2] left = abundance_left(raw_size[1], prior_size, initial, MSYR, z,
                                      head(catches, anchor - 1));
      vector[T + 2] found = path_through(left[1], anchor, initial, MSYR, z, head(catches, T - 1),
                                         rough_path, newton_steps);
      log_depletion = head(found, T);
      free_size[1] = exp(found[T + 1]);
      log_jacobian = left[2] - log_depletion[anchor] - log(found[T + 2]);
    } else {
      log_depletion = log(depletion_path(prior_size[2], initial, MSYR, z, head(catches, T - 1)));
      log_jacobian = 0;
    }

    log_jacobian -= 0.5 * dot_self(idle);

    K = scalar_value(free_size, prior_size)
        * (reference ? exp(-log_depletion[max(reference, 1)]) : 1);
    log_N = log(K) + log_depletion;
    if (process_error && reference > 1) {
      // The priors are on N_reference and the process errors, and K follows from them.
      vector[reference - 1] rate = growth_rates(head(log_depletion, reference - 1), MSYR, z);
      vector[reference - 1] share = 1 + rate - head(catches .* exp(-log_N), reference - 1);
      log_jacobian += log(abs(elasticity_to_K(rate, share, MSYR, z)));
    }
