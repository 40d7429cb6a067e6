/** The lognormal log density of each observation, for pointwise log likelihoods. */
vector log_lognormal(vector observed, vector log_median, vector log_sd) {
  return -0.5 * square((log(observed) - log_median) ./ log_sd) - log(log_sd .* observed)
         - 0.5 * log(2 * pi());
}
