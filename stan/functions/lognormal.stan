/** The lognormal log density of each observation, for pointwise log likelihoods. */
vector log_lognormal(vector observed, vector median, vector log_sd) {
  return -0.5 * square(log(observed ./ median) ./ log_sd) - log(log_sd .* observed)
         - 0.5 * log(2 * pi());
}
