  // How many of each parameter are estimated, and the catches above zero.
  int n_K_A = is_free(prior_K_A);
  int n_S_A = is_free(prior_S_A);
  int n_alpha = is_free(prior_alpha);
  int n_q = is_free(prior_q) * n_series;
  int n_F_adult = is_free(prior_F_adult) * n_adult_periods;
  int n_F_juvenile = is_free(prior_F_juvenile) * n_juvenile_periods;
  int n_catches = n_adult_catches + n_juvenile_catches;
  vector[n_catches] caught
    = append_row(adult_catch[adult_catch_year], juvenile_catch[juvenile_catch_year]);
  int n_aged = n_ratios + n_surveys;
  array[n_aged] int aged = append_array(ratio_year, survey_year);
