    /*
     * The first part of the change of variables of production.stan. A posterior can have two modes:
     * a slow stock that stayed depleted, and a fast one that recovered. Each then gets a change of
     * variables of its own, which makes it near standard normal, and raw_mode picks between them.
     * A trajectory that passes raw_cut lands at the like point of the other mode.
     *
     * The density jumps there. Leapfrog steps still keep volume and can be reversed, so NUTS stays
     * exact. Weights that add up to 1 share each history between the modes: see the second part.
     */
    log_jacobian = -0.5 * dot_self(raw_mode);
    in_mode = rep_vector(1, n_modes);
    unbounded = raw_main;
    if (n_modes == 2) {
      real above = round(inv_logit(raw_mode[1] - raw_cut));
      in_mode = [1 - above, above]';
      vector[n_main] sd_main = main_sd * in_mode;
      vector[n_main] skew = main_skew * in_mode;
      vector[n_main] bend = sqrt(1 + square(raw_main));
      unbounded = main_mean * in_mode + sd_main .* (raw_main + skew .* (bend - 1));
      log_jacobian += sum(log(abs(sd_main) .* (1 + skew .* raw_main ./ bend)))
                      - log(Phi([raw_cut, -raw_cut])) * in_mode;
    }

    // The start comes last in `unbounded`, and is left to the second part.
    vector[n_growth] growth = head(unbounded, n_growth);
    vector[n_process] process = unbounded[n_growth + 1 : n_growth + n_process];
    vector[n_errors] errors = unbounded[n_growth + n_process + 1 : n_growth + n_process + n_errors];
    free_growth = into_bounds(growth, prior_growth);
    free_sigma_process = into_bounds(process, prior_sigma_process);
    free_sigma_index = into_bounds(errors, prior_sigma_index);
    log_jacobian += log_bounds_jacobian(growth, prior_growth)
                    + log_bounds_jacobian(process, prior_sigma_process)
                    + log_bounds_jacobian(errors, prior_sigma_index);
