  target += lprior + log_slope;
  vector[4] growth = [w0, w1, alpha + rho * central_weight, rho]';
  target += -0.5 * dot_product(growth_precision, square(growth - growth_estimate));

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
