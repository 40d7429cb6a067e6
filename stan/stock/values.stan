  // From the sampled numbers to the parameters of the paper.
  real theta = scalar_value(free_theta, prior_theta);
  real r = scalar_value(free_r, prior_r);
  real w0 = scalar_value(free_w0, prior_w0);
  real w1 = scalar_value(free_w1, prior_w1);
  real rho = scalar_value(free_rho, prior_rho);
  real start_adult = scalar_value(free_start_adult, prior_start_adult);
  real start_juvenile = scalar_value(free_start_juvenile, prior_start_juvenile);
  real sigma_adult = scalar_value(free_sigma_adult, prior_sigma_adult);
  real sigma_juvenile = scalar_value(free_sigma_juvenile, prior_sigma_juvenile);
  real sigma_catch = scalar_value(free_sigma_catch, prior_sigma_catch);
  real sigma_ages = scalar_value(free_sigma_ages, prior_sigma_ages);
  real sigma_F_adult = scalar_value(free_sigma_F_adult, prior_sigma_F_adult);
  real sigma_F_juvenile = scalar_value(free_sigma_F_juvenile, prior_sigma_F_juvenile);
  vector[n_sigmas] sigma_index = vector_value(free_sigma_index, prior_sigma_index, n_sigmas);
  vector[n_alpha] u_alpha
    = z_alpha + near(rep_vector(log(growth_estimate[3] - rho * central_weight), n_alpha),
                     prior_alpha);
  real alpha = scalar_value(into_bounds(u_alpha, prior_alpha), prior_alpha);

  // Each main distance is shifted by its regression on the leaders and on the distances before it.
  // Warm-up estimates that, and it serves as a metric that is dense over these parameters alone.
  vector[n_leaders] leaders
    = log(append_row(append_row(free_theta, free_r),
                     append_row(free_start_adult, free_start_juvenile)));
  vector[n_main] unshifted
    = append_row(append_row(z_K_A, z_S_A), append_row(z_F_adult, z_F_juvenile));
  vector[n_main] shifted = unshifted + coupling * append_row(leaders, unshifted);
  vector[n_K_A] d_K_A = head(shifted, n_K_A);
  vector[n_S_A] d_S_A = tail(head(shifted, n_K_A + n_S_A), n_S_A);
  vector[n_F_adult] d_F_adult = head(tail(shifted, n_F_adult + n_F_juvenile), n_F_adult);
  vector[n_F_juvenile] d_F_juvenile = tail(shifted, n_F_juvenile);

  // For given catches, a larger stock means lower fishing rates. Rates by period are measured from
  // the stock's size. Under annual fishing, the size is measured from the typical rate.
  vector[n_F_adult] u_F_adult
    = d_F_adult + head(near(F_adult_guide - (annual ? 0 : sum(d_K_A)), prior_F_adult), n_F_adult);
  vector[n_adult_periods] F_adult_period
    = vector_value(into_bounds(u_F_adult, prior_F_adult), prior_F_adult, n_adult_periods);
  vector[n_adult_periods] stock_over_catch // on the log scale
    = annual ? log1p(0.4 * (inv(F_adult_period) - 1)) : -log(F_adult_period);
  real log_size = K_A_guide + (annual ? 0.9 * sum(stock_over_catch) : 0);
  vector[n_K_A] u_K_A = d_K_A + near(rep_vector(log_size, n_K_A), prior_K_A);
  real K_A = scalar_value(into_bounds(u_K_A, prior_K_A), prior_K_A);

  // For given ages, more fishing means less natural death.
  vector[n_S_A] u_S_A = d_S_A + sum(S_A_guide .* log1m(F_adult_period));
  real S_A = scalar_value(into_bounds(u_S_A, prior_S_A), prior_S_A);
