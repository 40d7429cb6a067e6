  // The parameters that delay_difference.stan and predation.stan share. A fixed one has size 0.
  vector<lower=prior_theta[4], upper=prior_theta[5]>[is_free(prior_theta)] free_theta;
  vector<lower=prior_r[4], upper=prior_r[5]>[is_free(prior_r)] free_r;
  vector<lower=prior_w0[4], upper=prior_w0[5]>[is_free(prior_w0)] free_w0;
  vector<lower=prior_w1[4], upper=prior_w1[5]>[is_free(prior_w1)] free_w1;
  vector<lower=prior_rho[4], upper=prior_rho[5]>[is_free(prior_rho)] free_rho;
  vector<lower=prior_start_adult[4],
         upper=prior_start_adult[5]>[is_free(prior_start_adult)] free_start_adult;
  vector<lower=prior_start_juvenile[4],
         upper=prior_start_juvenile[5]>[is_free(prior_start_juvenile)] free_start_juvenile;
  vector<lower=prior_sigma_adult[4],
         upper=prior_sigma_adult[5]>[is_free(prior_sigma_adult)] free_sigma_adult;
  vector<lower=prior_sigma_juvenile[4],
         upper=prior_sigma_juvenile[5]>[is_free(prior_sigma_juvenile)] free_sigma_juvenile;
  vector<lower=prior_sigma_catch[4],
         upper=prior_sigma_catch[5]>[is_free(prior_sigma_catch)] free_sigma_catch;
  vector<lower=prior_sigma_ages[4],
         upper=prior_sigma_ages[5]>[is_free(prior_sigma_ages)] free_sigma_ages;
  vector<lower=prior_sigma_F_adult[4],
         upper=prior_sigma_F_adult[5]>[is_free(prior_sigma_F_adult)] free_sigma_F_adult;
  vector<lower=prior_sigma_F_juvenile[4],
         upper=prior_sigma_F_juvenile[5]>[is_free(prior_sigma_F_juvenile)] free_sigma_F_juvenile;
  vector<lower=prior_sigma_index[4],
         upper=prior_sigma_index[5]>[is_free(prior_sigma_index) * n_sigmas] free_sigma_index;

  // These are sampled as distances from the values that the data suggest.
  vector[n_K_A] z_K_A;
  vector[n_S_A] z_S_A;
  vector[n_alpha] z_alpha;
  vector[n_q] z_q;
  vector[n_F_adult] z_F_adult;
  vector[n_F_juvenile] z_F_juvenile;
  vector[annual * n_adult_catches] z_annual_adult;
  vector[annual * n_juvenile_catches] z_annual_juvenile;
  vector[T] z_adult;
  vector[T] z_juvenile;
