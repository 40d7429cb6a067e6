  // What each observation is expected to be.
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

  // The adults of each year with ages: last year's juveniles, and the older ones. Before the first
  // year comes the starting state.
  vector[T] F_as_juveniles = printed_age_equation ? F_adult : F_juvenile;
  vector[n_aged] age_1
    = S_J * append_row(start_juvenile * K_J, juvenile_numbers .* (1 - F_as_juveniles))[aged];
  vector[n_aged] older
    = append_row(S_0 * start_adult * K_A, adult_numbers .* (1 - F_adult) .* natural_survival)[aged];
  vector[n_ratios] log_fitted_ratio = log(head(age_1 ./ older, n_ratios));
  matrix[n_surveys, 3] fitted_shares
    = age_shares(theta * (1 - F_juvenile[survey_year]) .* juvenile_numbers[survey_year],
                 tail(age_1, n_surveys), tail(older, n_surveys),
                 (1 - F_adult[survey_year]) .* sqrt(natural_survival[survey_year]));
