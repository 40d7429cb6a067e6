/*
 * The change of variables of catch_at_age.stan. It alters the speed, and never the posterior.
 *
 * Near `centre`, the states are independent along the columns of `basis`, with a variance of 1,
 * where each error has its `rough_variance`. An error with another variance adds more or less to
 * the precision along each column, and to the gradient that moves the mean. Following both keeps
 * raw_states near a standard normal, whether the data or the random walks settle the states.
 */
vector[rows(rough_variance)] sigmas = append_row(
  append_row(append_row([sigma_R, sigma_initial]', sigma_F), [sigma_selectivity, sigma_survival]'),
  append_row(sigma_catch, sigma_survey));
vector[rows(rough_variance)] strength = rough_variance ./ (square(sigmas) + mean_known_variance);
vector[n_states] precision = other_precision + precision_share * strength;
vector[n_states] states = centre + basis * (gradient_share * (strength - 1) ./ precision
                                            + raw_states ./ sqrt(precision));

// The states lie end to end. The first four have priors, and are put within their bounds.
int after_curve = n_height + n_scale;
int after_bounded = after_curve + n_starts + n_selectivities;
int after_numbers = after_bounded + Y + A - 1;
vector[n_height] raw_height = segment(states, 1, n_height);
vector[n_scale] raw_scale = segment(states, n_height + 1, n_scale);
vector[n_starts] raw_starts = segment(states, after_curve + 1, n_starts);
vector[n_selectivities] raw_selectivity = segment(states, after_curve + n_starts + 1,
                                                  n_selectivities);
free_R_height = into_bounds(raw_height, prior_R_height);
free_ssb_scale = into_bounds(raw_scale, prior_ssb_scale);
free_F_initial = into_bounds(raw_starts, prior_F_initial);
free_selectivity = into_bounds(raw_selectivity, prior_selectivity);
log_R = segment(states, after_bounded + 1, Y);
log_N_initial = segment(states, after_bounded + Y + 1, A - 1);
log_walk = segment(states, after_numbers + 1, n_steps);
log_change = segment(states, after_numbers + n_steps + 1, n_changes);
survival_error = segment(states, after_numbers + n_steps + n_changes + 1, n_errors);
log_q = tail(states, n_survey_series);

log_jacobian = -0.5 * sum(log(precision)) + log_bounds_jacobian(raw_height, prior_R_height)
               + log_bounds_jacobian(raw_scale, prior_ssb_scale)
               + log_bounds_jacobian(raw_starts, prior_F_initial)
               + log_bounds_jacobian(raw_selectivity, prior_selectivity);
