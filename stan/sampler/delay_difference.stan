    /*
     * The change of variables of delay_difference.stan. It alters the speed of sampling, and never
     * the posterior. models/delay_difference/sampler.py works out the rough values that it uses.
     */

    // Each main parameter is shifted by its regression on seven others, and on those before it.
    // Warm-up estimates the slopes. That serves as a metric that is dense over these alone.
    int n_K_A = rows(z_K_A);
    int n_S_A = rows(z_S_A);
    int n_F_A = rows(z_F_adult);
    int n_F_J = rows(z_F_juvenile);
    vector[n_predictors] predictors
      = log(append_row(
          append_row(append_row(free_theta, free_r),
                     append_row(free_start_adult, free_start_juvenile)),
          append_row(append_row(free_sigma_adult, free_sigma_juvenile), free_sigma_catch)));
    vector[n_shifted] unshifted
      = append_row(append_row(z_K_A, z_S_A), append_row(z_F_adult, z_F_juvenile));
    vector[n_shifted] shifted = unshifted + slopes * append_row(predictors, unshifted);
    vector[n_K_A] d_K_A = head(shifted, n_K_A);
    vector[n_S_A] d_S_A = tail(head(shifted, n_K_A + n_S_A), n_S_A);
    vector[n_F_A] d_F_A = head(tail(shifted, n_F_A + n_F_J), n_F_A);
    vector[n_F_J] d_F_J = tail(shifted, n_F_J);
    // Each state is shifted by its regression on all of those.
    vector[2 * T] state_shifts = state_slopes * append_row(predictors, shifted);
    vector[T] d_adult = z_adult + head(state_shifts, T);
    vector[T] d_juvenile = z_juvenile + tail(state_shifts, T);

    // Each d_ is a distance from a rough value, and each u_ an unconstrained parameter.
    // For given catches, a larger stock means lower fishing rates. Rates by period are measured
    // from the stock's size. Under annual fishing, the size is measured from the typical rate.
    vector[n_F_A] u_F_A
      = d_F_A + head(near(rough_F_A - (annual ? 0 : sum(d_K_A)), prior_F_adult), n_F_A);
    F_A_period = bounded_vector(u_F_A, prior_F_adult, n_adult_periods);
    vector[n_adult_periods] log_stock_over_catch
      = annual ? log1p(0.4 * (inv(F_A_period) - 1)) : -log(F_A_period);
    real log_size = rough_K_A + (annual ? 0.9 * sum(log_stock_over_catch) : 0);
    vector[n_K_A] u_K_A = d_K_A + near(rep_vector(log_size, n_K_A), prior_K_A);
    K_A = bounded_scalar(u_K_A, prior_K_A);

    // For given ages, more fishing means less natural death.
    vector[n_S_A] u_S_A = d_S_A + sum(S_A_slope .* log1m(F_A_period));
    S_A = bounded_scalar(u_S_A, prior_S_A);

    real log_alpha = log(growth_estimate[3] - rho * central_weight);
    vector[rows(z_alpha)] u_alpha
      = z_alpha + near(rep_vector(log_alpha, rows(z_alpha)), prior_alpha);
    alpha = bounded_scalar(u_alpha, prior_alpha);

    // The data tell intake best at the stock's usual level.
    int n_intake = rows(z_intake);
    vector[n_intake] u_intake;
    real S_unfished = S_A;
    if (n_predators) {
      real usual = 0.5 * exp(annual ? -sum(d_K_A) : -sum(d_F_A) / max(n_F_A, 1));
      vector[n_predators] usual_response
        = functional_response(rep_vector(usual, n_predators), half_saturation, response);
      u_intake = z_intake + head(near(log(rough_intake ./ usual_response), prior_intake), n_intake);
      intake = bounded_vector(u_intake, prior_intake, n_predators);
      S_unfished = unfished_survival(dot_product(predators[1], intake), S_A, K_A, w1, alpha, rho);
    }

    real S_J = theta * sqrt(S_A);
    real fecundity = (1 - S_unfished) / S_J;
    real B_unfished = K_A * unfished_weight(S_unfished, w1, alpha, rho);
    vector[5 + n_adult_periods] terms
      = append_row(append_row(1, log([S_A, theta, w1, fecundity * K_A * w0]')),
                   -log_stock_over_catch);
    vector[n_F_J] u_F_J = d_F_J + head(near(rough_F_J * terms, prior_F_juvenile), n_F_J);
    F_J_period = bounded_vector(u_F_J, prior_F_juvenile, n_juvenile_periods);
    F_A = rates_by_year(F_A_period, adult_period);
    F_J = rates_by_year(F_J_period, juvenile_period);

    // The states are partly centred. A log state is a weighted mean of its prediction and of a
    // rough value from the data, plus d times the sd of that mean. Where the rough value has no
    // precision, this is the non-centred form. Where it has much, it is the centred form.
    vector[cols(rough_N_A)] all_terms = append_row(terms, log(F_J_period));
    vector[T] precision_A = adult_weight * (annual ? 1 : inv(square(catch_sd) + 0.1));
    vector[T] precision_J = juvenile_weight * (annual ? 1 : inv_square(catch_sd));
    vector[T] log_rough_J = rough_N_J * all_terms;
    if (annual) {
      // That value is of the juveniles that the fishery leaves. Add those that it took.
      vector[T] over_left = 1 + Y_J ./ (w0 * exp(log_rough_J));
      log_rough_J += log(over_left);
      precision_J .*= square(over_left);
    }
    vector[T] weight_A = inv(1 + square(sigma_adult) * precision_A); // of the prediction
    vector[T] weight_J = inv(1 + square(sigma_juvenile) * precision_J);
    vector[T] root_A = sqrt(weight_A);
    vector[T] root_J = sqrt(weight_J);
    vector[T] rest_A = (1 - weight_A) .* (rough_N_A * all_terms) + sigma_adult * root_A .* d_adult;
    vector[T] rest_J = (1 - weight_J) .* log_rough_J + weight_J * log(fecundity)
                       + sigma_juvenile * root_J .* d_juvenile;

    // An annual rate is sampled as its odds, over those that its catch implies.
    vector[T] odds_A = rep_vector(0, T);
    vector[T] odds_J = rep_vector(0, T);
    if (annual) {
      odds_A[adult_catch_year] = exp(z_annual_adult);
      odds_J[juvenile_catch_year] = exp(z_annual_juvenile);
    }

    // The embedded engine compiles a loop that reads at most six variables from outside, and
    // repeats no expression. So its inputs are packed into two, and unpacked just before it.
    vector[n_predators] h = saturation_constant(half_saturation, response);
    vector[n_predators] most = intake .* (1 + h);
    vector[14] packed
      = [alpha, rho, w0, w1, S_A, S_J, 1 + r, r / K_A, lowest_bracket(S_A, S_unfished), B_unfished,
         start_adult * K_A, start_adult * B_unfished, S_unfished,
         S_J * start_juvenile * fecundity * K_A]';
    matrix[T, 6] yearly
      = append_col(append_col(append_col(weight_A, rest_A), append_col(weight_J, rest_J)),
                   annual ? append_col(odds_A, odds_J) : 1 - append_col(F_A, F_J));
    real intercept = packed[1], slope = packed[2], weight_0 = packed[3], weight_1 = packed[4];
    real survival_A = packed[5], survival_J = packed[6];
    real at_best = packed[7], crowding = packed[8], low = packed[9], unfished = packed[10];
    real adults = packed[11], B = packed[12], surviving = packed[13], joining = packed[14];
    vector[T] biomass;
    for (t in 1 : T) {
      B = surviving * (intercept * adults + slope * B) + weight_1 * joining;
      adults = exp(fma(yearly[t, 1], log(surviving * adults + joining), yearly[t, 2]));
      real spawned = adults * with_floor(at_best - crowding * adults, low);
      real juveniles = exp(fma(yearly[t, 3], log(spawned), yearly[t, 4]));
      if (annual) {
        F_A[t] = annual_rate(Y_A[t] / B, yearly[t, 5]);
        F_J[t] = annual_rate(Y_J[t] / (weight_0 * juveniles), yearly[t, 6]);
      }
      real uncaught = annual ? 1 - F_A[t] : yearly[t, 5];
      surviving = survival_A * uncaught;
      joining = survival_J * juveniles * (annual ? 1 - F_J[t] : yearly[t, 6]);
      if (n_predators) {
        surviving *= 1 - share_eaten(demand(B / unfished, predators[t], most, h, response)
                                     / (uncaught * B));
      }
      N_A[t] = adults;
      N_J[t] = juveniles;
      biomass[t] = B;
    }

    // Catchability is measured from the value that fits its series best.
    int n_q = rows(z_q);
    vector[n_indices] log_ratio = log(I ./ append_row(biomass, w0 * N_J)[index_biomass]);
    vector[n_q] u_q = z_q + head(near(series_mean * log_ratio, prior_q), n_q);
    q = bounded_vector(u_q, prior_q, n_series);

    // With no process error, a stage's d changes nothing, and is left standard normal.
    log_jacobian
      = (adult_error ? sum(log(N_A .* root_A)) + T * log(sigma_adult)
                     : -0.5 * dot_self(d_adult))
        + (juvenile_error ? sum(log(N_J .* root_J)) + T * log(sigma_juvenile)
                          : -0.5 * dot_self(d_juvenile))
        + log_bounds_jacobian(u_S_A, prior_S_A) + log_bounds_jacobian(u_K_A, prior_K_A)
        + log_bounds_jacobian(u_alpha, prior_alpha) + log_bounds_jacobian(u_q, prior_q)
        + log_bounds_jacobian(u_F_A, prior_F_adult) + log_bounds_jacobian(u_F_J, prior_F_juvenile)
        + log_bounds_jacobian(u_intake, prior_intake);
