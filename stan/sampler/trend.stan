    /*
     * The mean of what trend.stan integrates out, and the determinant of that integral, by the
     * Kalman filter and smoother. functions/trend.stan describes the regression.
     */
    matrix[Y, S] weight = seen ./ (index_variance + rep_matrix(nu_squared', Y));
    vector[Y] mean_variance = inv(weight * rep_vector(1, S));
    vector[Y] step_variance = square(power * tau) * gap;
    vector[Y] predictive = prediction_variance(step_variance, mean_variance);
    matrix[Y, G] by_group = weight * membership;
    matrix[Y, G + 2] means
      = yearly_means(weight, by_group, mean_variance, log_index, power * elapsed);
    vector[Y] carried = mean_variance ./ predictive;
    vector[Y] gain = 1 - carried; // as an argument, it would be worked out again in every year
    matrix[Y, G + 2] errors = prediction_errors(means, gain);
    matrix[G + 2, G + 2] within = within_years(weight, by_group, log_index, membership, means);
    matrix[G + 2, G + 2] L = regression(within, errors, predictive);

    log_determinant = 0.5 * sum(log(carried)) - sum(log(head(diagonal(L), G)));
    if (integrate_lambda) {
      vector[2] likely = likely_trend(L, prior_lambda[2], prior_lambda[3]);
      lambda_bar = likely[1];
      log_determinant += log(likely[2]);
    } else {
      lambda_bar = scalar_value(free_lambda, prior_lambda);
    }
    // Minus the log catchabilities, minus the trend, and 1: what turns each row into its residual.
    // This back substitution costs the embedded engine far less than its own solvers.
    vector[G + 2] coefficients = append_row(rep_vector(0, G), [-lambda_bar, 1]');
    for (back in 1 : G) {
      int g = G + 1 - back;
      coefficients[g] = -dot_product(L[:, g], coefficients) / L[g, g];
    }
    log_q_hat = -head(coefficients, G);

    lambda_t = lambda_bar * gap;
    if (process_error) {
      vector[Y] score = errors * coefficients ./ predictive;
      lambda_t += step_variance .* summed_backwards(score, carried) / power;
      log_determinant += n_steps * log(tau);
    }
