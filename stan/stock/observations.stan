  // What each observation is expected to be. `adult_half` is the adults' natural survival
  // through the first half of each year.
  vector[T] juvenile_biomass = w0 * juvenile_numbers;

  vector[n_indices] log_indexed = log(append_row(adult_biomass, juvenile_biomass)[index_biomass]);
  vector[n_q] u_q
    = z_q + head(near(series_mean * (log(index) - log_indexed), prior_q), n_q);
  vector[n_series] q = vector_value(into_bounds(u_q, prior_q), prior_q, n_series);
  vector[n_indices] log_fitted_index = log(q)[index_series] + log_indexed;
  vector[n_indices] index_sd = sqrt(index_variance + square(sigma_index)[index_sigma]);

  vector[n_catches] log_fitted_catch
    = log(append_row((F_adult .* adult_biomass)[adult_catch_year],
                     (F_juvenile .* juvenile_biomass)[juvenile_catch_year]));
  real catch_sd = sqrt(catch_variance + square(sigma_catch));

  vector[n_ratios] log_fitted_ratio = log(age_1[ratio_year] ./ older[ratio_year]);
  matrix[n_surveys, 3] fitted_shares
    = age_shares(theta * (1 - F_juvenile[survey_year]) .* juvenile_numbers[survey_year],
                 age_1[survey_year], older[survey_year],
                 (1 - F_adult[survey_year]) .* adult_half[survey_year]);
