/*
 * The delay-difference model of Okamura, Nagashima and Yonezaki, "Preliminary assessment of
 * impacts on the sandlance population by consumption of minke whales off Sanriku region".
 * docs/delay-difference.md lists each departure from the paper.
 */
functions {
  #include functions/priors.stan
  #include functions/guides.stan
  #include functions/delay_difference.stan
  #include functions/fishing.stan
  #include functions/ages.stan
  #include functions/lognormal.stan
}
data {
  #include stock/data.stan
}
transformed data {
  #include stock/sizes.stan
}
parameters {
  #include stock/parameters.stan
}
transformed parameters {
  #include stock/values.stan

  vector[T] adult_numbers;
  vector[T] adult_biomass;
  vector[T] juvenile_numbers;
  vector[T] age_1;
  vector[T] older;
  vector[T] F_adult = rates_by_year(F_adult_period, adult_period);
  vector[T] F_juvenile = rates_by_year(F_juvenile_period, juvenile_period);
  vector[T] adult_error; // standard normal
  vector[T] juvenile_error;
  real log_guide_slope;
  {
    #include stock/guides.stan
    real S_J = theta * sqrt(S_A);

    // The year before the first has no fishing. An unfished stock starts it at equilibrium.
    real N_A = start_adult * K_A;
    real N_J = start_juvenile * K_J;
    real B_A = adult_weight * N_A;
    real F_A = 0;
    real F_J = 0;
    for (t in 1 : T) {
      real recruits = survivors(N_J, F_J, S_J);
      older[t] = survivors(N_A, F_A, S_A);
      age_1[t] = printed_age_equation ? survivors(N_J, F_A, S_J) : recruits;
      B_A = survivors(grown(N_A, B_A, alpha, rho), F_A, S_A) + w1 * recruits;

      real log_N_A = log(older[t] + recruits);
      adult_error[t] = guided_error(adult_narrowed[t], adult_pull[t], adult_target[t] - log_N_A);
      N_A = exp(log_N_A + sigma_adult * adult_error[t]);

      real log_N_J = log(expected_juveniles(N_A, f, r, K_A));
      juvenile_error[t] = guided_error(juvenile_narrowed[t], juvenile_pull[t],
                                       juvenile_target[t] - log_N_J);
      N_J = exp(log_N_J + sigma_juvenile * juvenile_error[t]);

      if (annual) {
        F_adult[t] = annual_rate(adult_catch[t], B_A, adult_odds[t]);
        F_juvenile[t] = annual_rate(juvenile_catch[t], w0 * N_J, juvenile_odds[t]);
      }
      F_A = F_adult[t];
      F_J = F_juvenile[t];
      adult_numbers[t] = N_A;
      adult_biomass[t] = B_A;
      juvenile_numbers[t] = N_J;
    }
  }
  vector[T] adult_half = rep_vector(sqrt(S_A), T);

  #include stock/observations.stan
  #include stock/priors.stan
}
model {
  target += lprior + log_slope;
  target += -0.5 * dot_product(growth_precision,
                               square([w0, w1, alpha + rho * central_weight, rho]' - growth_estimate));

  adult_error ~ std_normal();
  juvenile_error ~ std_normal();
  if (annual) {
    target += log_annual_rates(F_adult[adult_catch_year], F_adult_period, sigma_F_adult);
    target += log_annual_rates(F_juvenile[juvenile_catch_year], F_juvenile_period,
                               sigma_F_juvenile);
  }

  log(index) ~ normal(log_fitted_index, index_sd);
  log(caught) ~ normal(log_fitted_catch, catch_sd);
  if (n_ratios > 0) {
    log(age_ratio) ~ normal(log_fitted_ratio, sigma_ages);
  }
  target += log_multinomial_kernel(survey_counts, fitted_shares);
}
generated quantities {
  vector[n_indices + n_catches + n_ratios + n_surveys] log_lik
    = append_row(append_row(log_lognormal(index, log_fitted_index, index_sd),
                            log_lognormal(caught, log_fitted_catch, rep_vector(catch_sd, n_catches))),
                 append_row(log_lognormal(age_ratio, log_fitted_ratio, rep_vector(sigma_ages, n_ratios)),
                            log_multinomial_kernel(survey_counts, fitted_shares)));
}
