  // The priors that delay_difference.stan and predation.stan share.
  real lprior
    = log_prior([S_A]', prior_S_A) + log_prior(free_theta, prior_theta)
      + log_prior(free_r, prior_r) + log_prior([K_A]', prior_K_A)
      + log_prior(free_w0, prior_w0) + log_prior(free_w1, prior_w1)
      + log_prior([alpha]', prior_alpha) + log_prior(free_rho, prior_rho)
      + log_prior(q, prior_q)
      + log_prior(F_adult_period, prior_F_adult) + log_prior(F_juvenile_period, prior_F_juvenile)
      + log_prior(free_sigma_F_adult, prior_sigma_F_adult)
      + log_prior(free_sigma_F_juvenile, prior_sigma_F_juvenile)
      + log_prior(free_start_adult, prior_start_adult)
      + log_prior(free_start_juvenile, prior_start_juvenile)
      + log_prior(free_sigma_adult, prior_sigma_adult)
      + log_prior(free_sigma_juvenile, prior_sigma_juvenile)
      + log_prior(free_sigma_index, prior_sigma_index)
      + log_prior(free_sigma_catch, prior_sigma_catch)
      + log_prior(free_sigma_ages, prior_sigma_ages);

  // The Jacobian of every change of variables.
  real log_slope
    = log_guide_slope + into_bounds_log_slope(u_S_A, prior_S_A)
      + into_bounds_log_slope(u_K_A, prior_K_A)
      + into_bounds_log_slope(u_alpha, prior_alpha)
      + into_bounds_log_slope(u_q, prior_q) + into_bounds_log_slope(u_F_adult, prior_F_adult)
      + into_bounds_log_slope(u_F_juvenile, prior_F_juvenile);
