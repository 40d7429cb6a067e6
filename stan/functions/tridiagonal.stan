/*
 * Linear algebra whose cost is in proportion to the years, for sampler/production.stan.
 *
 * A recurrence x[t + 1] = added[t + 1] + carried[t] x[t] is solved with running products and sums,
 * which the embedded engine does several times faster than a loop. The products start again every
 * 32 years, so that they cannot underflow.
 */

/** The running products of x. An element that is nearer zero than `least` counts as that far. */
vector signed_products(vector x, real least) {
  vector[rows(x)] magnitude = abs(x) + 1e-300;
  // Each negative element turns the sign by half a circle.
  vector[rows(x)] turns = cumulative_sum(1 - (x + 1e-300) ./ magnitude);
  return cos(0.5 * pi() * turns) .* exp(cumulative_sum(log(at_least(magnitude, least))));
}

/** The products of `carried` up to each year, from the year before its block. The first is 1. */
vector running_products(vector carried) {
  int T = rows(carried) + 1;
  vector[T] factors = append_row(1, carried);
  vector[T] products;
  for (block in 1 : (T + 31) %/% 32) {
    int from = 32 * block - 31;
    int to = min(32 * block, T);
    products[from : to] = signed_products(factors[from : to], 1e-9);
  }
  return products;
}

/** The series x, where x[1] = added[1] and x[t + 1] = added[t + 1] + carried[t] x[t]. */
vector recurrence(vector added, vector products) {
  int T = rows(added);
  vector[T] terms = added ./ products;
  vector[T] found;
  real before = 0;
  for (block in 1 : (T + 31) %/% 32) {
    int from = 32 * block - 31;
    int to = min(32 * block, T);
    vector[to - from + 1] part = products[from : to] .* (before + cumulative_sum(terms[from : to]));
    found[from : to] = part;
    before = part[to - from + 1];
  }
  return found;
}

/** The series x, where x[T] = added[T] and x[t] = added[t] + carried[t] x[t + 1]. */
vector recurrence_back(vector added, vector products) {
  int T = rows(added);
  vector[T] terms = added .* products;
  vector[T] sums;
  real after = 0;
  for (back in 1 : (T + 31) %/% 32) {
    int from = 32 * ((T + 31) %/% 32 - back) + 1;
    int to = min(from + 31, T);
    vector[to - from + 1] part
      = reverse(cumulative_sum(reverse(terms[from : to]))) + after * products[to];
    sums[from : to] = part;
    after = part[1];
  }
  return sums ./ products;
}

/**
 * The Kalman filter's precision of each state, given the years up to its own. All precisions are in
 * units of that of the process error.
 *
 * @param information What each year's own data add.
 * @param squares The square of each state's slope against the one before.
 */
vector filtered_precision(vector information, vector squares) {
  vector[rows(information)] found;
  real precision = 1 + information[1];
  found[1] = precision;
  for (t in 2 : rows(information)) {
    precision = information[t] + precision / (precision + squares[t - 1]);
    found[t] = precision;
  }
  return found;
}

/**
 * The sum of the values in each cell of a table.
 *
 * @param order Sorts the values by cell, column by column.
 * @param start Where each cell's values start in that order, and then where the last ends.
 */
matrix cell_sums(vector values, data array[] int order, data array[] int start, int n_rows,
                 int n_columns) {
  vector[size(start)] before = append_row(0, cumulative_sum(values[order]))[start];
  return to_matrix(tail(before, size(start) - 1) - head(before, size(start) - 1), n_rows,
                   n_columns);
}
