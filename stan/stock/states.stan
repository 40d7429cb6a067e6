  // The unfished stock, given S_0, its adults' natural survival.
  real S_J = theta * sqrt(S_A); // from the juvenile fishery to the end of the year
  real f = fecundity(S_0, S_J);
  real log_f = log(f);
  real low = spawning_floor(S_A, f, S_J);
  real K_J = f * K_A;
  real adult_weight = unfished_weight(S_0, w1, alpha, rho);

  vector[5 + n_adult_periods] leads
    = append_row(append_row(1, log([S_A, theta, w1, K_J * w0]')), -stock_over_catch);
  vector[n_F_juvenile] u_F_juvenile
    = d_F_juvenile + head(near(F_juvenile_guide * leads, prior_F_juvenile), n_F_juvenile);
  vector[n_juvenile_periods] F_juvenile_period
    = vector_value(into_bounds(u_F_juvenile, prior_F_juvenile), prior_F_juvenile,
                   n_juvenile_periods);

  real catch_sd = sqrt(catch_variance + square(sigma_catch));

  // The states, which the program's dynamics fill in year by year.
  vector[T] adult_numbers;
  vector[T] adult_biomass;
  vector[T] juvenile_numbers;
  vector[T] F_adult = rates_by_year(F_adult_period, adult_period);
  vector[T] F_juvenile = rates_by_year(F_juvenile_period, juvenile_period);
  vector[T] adult_error; // in standard deviations
  vector[T] juvenile_error;
  real log_guide_slope;
