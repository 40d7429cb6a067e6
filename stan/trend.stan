/*
 * The state-space model of "An Assessment of Plausibility of Sub-Stock Scenarios on Western North
 * Pacific Minke Whales Using the Historical CPUE series":
 *
 *   log N[t + 1]    = log N[t] + normal(lambda, tau)
 *   log index[t, s] = log q[group of s] + power * log N[t] + normal(0, sd[t, s])
 *   sd[t, s]^2      = known_variance[t, s] + sigma_index[s]^2
 *
 * N is 1 in the first year, and log q has a flat prior. Only tau and sigma_index are sampled. The
 * states, the catchabilities and lambda are integrated out, and then drawn exactly. If its prior
 * is not a whole normal distribution, lambda is sampled too.
 */
functions {
  #include functions/priors.stan
  #include functions/random_walk.stan
  #include functions/trend.stan
}
data {
  int<lower=2> T;  // years from the first to the last
  int<lower=2> Y;  // years with data
  int<lower=1> S;  // series
  int<lower=1> G;  // groups of series that share a catchability
  array[Y] int<lower=1, upper=T> year;  // rising
  matrix<lower=0, upper=1>[Y, S] seen;
  matrix[Y, S] log_index;  // 0 where not seen
  matrix<lower=0>[Y, S] known_variance;  // 1 where not seen
  matrix<lower=0, upper=1>[S, G] membership;
  real<lower=0> power;
  vector[5] prior_lambda;
  vector[5] prior_tau;
  vector[5] prior_sigma_index;
  int<lower=0, upper=1> integrate_lambda;
}
transformed data {
  vector[Y] elapsed = to_vector(year) - 1;
  vector[Y] gap = elapsed - append_row(0, head(elapsed, Y - 1));
}
parameters {
  vector<lower=prior_lambda[4], upper=prior_lambda[5]>[is_free(prior_lambda) - integrate_lambda] free_lambda;
  vector<lower=prior_tau[4], upper=prior_tau[5]>[is_free(prior_tau)] free_tau;
  vector<lower=prior_sigma_index[4], upper=prior_sigma_index[5]>[S * is_free(prior_sigma_index)] free_sigma_index;
}
transformed parameters {
  real tau = scalar_value(free_tau, prior_tau);
  vector[S] sigma_index = vector_value(free_sigma_index, prior_sigma_index, S);
}
model {
  matrix[Y, S] variance = known_variance + rep_matrix(square(sigma_index)', Y);
  matrix[Y, S] weight = seen ./ variance;
  vector[Y] mean_variance = inv(weight * rep_vector(1, S));
  vector[Y] predictive = prediction_variance(square(power * tau) * gap, mean_variance);
  matrix[G + 2, G + 2] L = regression(weight, log_index, membership, power * elapsed, predictive);
  // What the data alone say about lambda, at these variances.
  real standard_error = inv(L[G + 1, G + 1]);
  real estimate = L[G + 2, G + 1] * standard_error;

  target += log_prior(free_tau, prior_tau) + log_prior(free_sigma_index, prior_sigma_index);
  target += -0.5 * (sum(seen .* log(variance)) + sum(log(predictive ./ mean_variance)));
  target += -sum(log(head(diagonal(L), G + 1))) - 0.5 * square(L[G + 2, G + 2]);
  if (integrate_lambda) {
    target += normal_lpdf(estimate | prior_lambda[2], hypot(prior_lambda[3], standard_error));
  } else {
    target += log_prior(free_lambda, prior_lambda);
    target += normal_lpdf(estimate | scalar_value(free_lambda, prior_lambda), standard_error);
  }
}
generated quantities {
  real lambda;
  vector[G] log_q;
  vector[T] log_abundance;
  real lprior;
  {
    matrix[Y, S] weight = seen ./ (known_variance + rep_matrix(square(sigma_index)', Y));
    vector[Y] precision = weight * rep_vector(1, S);
    vector[Y] predictive = prediction_variance(square(power * tau) * gap, inv(precision));
    matrix[G + 2, G + 2] L = regression(weight, log_index, membership, power * elapsed, predictive);
    vector[T] departure = rep_vector(0, T);  // of log N from the trend, as each year's data see it
    vector[T] its_precision = rep_vector(0, T);
    vector[G] q_noise = to_vector(normal_rng(rep_vector(0, G), 1));
    vector[T - 1] step_noise = to_vector(normal_rng(rep_vector(0, T - 1), 1));
    if (integrate_lambda) {
      real lambda_precision = square(L[G + 1, G + 1]) + inv_square(prior_lambda[3]);
      real pull = L[G + 1, G + 1] * L[G + 2, G + 1] + prior_lambda[2] / square(prior_lambda[3]);
      lambda = normal_rng(pull / lambda_precision, inv_sqrt(lambda_precision));
    } else {
      lambda = scalar_value(free_lambda, prior_lambda);
    }
    log_q = log_catchability(L, lambda, q_noise);
    departure[year] = yearly_means(weight, log_index, membership, power * elapsed)
                      * append_row(append_row(-log_q, -lambda), 1) / power;
    its_precision[year] = square(power) * precision;
    log_abundance = lambda * linspaced_vector(T, 0, T - 1)
                    + smoothed_walk(departure, its_precision, square(tau), step_noise);
  }
  lprior = log_prior([lambda]', prior_lambda) + log_prior(free_tau, prior_tau)
           + log_prior(free_sigma_index, prior_sigma_index);
}
