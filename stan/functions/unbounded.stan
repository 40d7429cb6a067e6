/*
 * Parameters that are declared with no bounds, and mapped into their priors' bounds here. An
 * optimiser can then leave out the Jacobian, which the embedded engine adds for any declared bound.
 * A fixed parameter has no raw element. Include priors.stan first.
 */

/** The value of a scalar parameter: its raw element put in bounds, or the number that fixes it. */
real bounded_scalar(vector raw, data vector prior) {
  return scalar_value(into_bounds(raw, prior), prior);
}

/** The n values of a vector parameter. */
vector bounded_vector(vector raw, data vector prior, int n) {
  return vector_value(into_bounds(raw, prior), prior, n);
}

/** A parameter's log prior, and the log Jacobian that a posterior needs with it. */
vector prior_terms(vector raw, data vector prior) {
  return [log_prior(into_bounds(raw, prior), prior), into_bounds_log_slope(raw, prior)]';
}
