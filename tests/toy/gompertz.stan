// A Gompertz stock with no process error. The index is absolute, and has a known cv.
functions {
  #include functions/priors.stan
}
data {
  int T;
  vector[T] catches, I, log_sd;
  vector[5] prior_K, prior_b;
}
parameters {
  real<lower=prior_K[4], upper=prior_K[5]> K;
  real<lower=prior_b[4], upper=prior_b[5]> b;
}
transformed parameters {
  vector[T] N;
  N[1] = K;
  for (t in 2 : T) {
    N[t] = K * pow((N[t - 1] - catches[t - 1]) / K, b);
  }
  real lprior = log_prior([K]', prior_K) + log_prior([b]', prior_b);
}
model {
  I ~ lognormal(log(N), log_sd);
  target += lprior;
}
