# JABBA's job in benchmarks/peers.py, which gives the arguments. It writes to the working folder.
given <- commandArgs(trailingOnly = TRUE)
job <- given[1]
catch <- read.csv(file.path(given[2], "catch.csv"))
index <- read.csv(file.path(given[2], "indices.csv"))[c("year", "value")]
K <- as.numeric(given[4:5]) # the mean and sd of the log
r <- as.numeric(given[6:7])
precision <- as.numeric(given[8:9]) # the gamma prior of the process error's

library(JABBA)
input <- build_jabba(
  catch = catch, cpue = index, model.type = "Schaefer", add.catch.CV = FALSE,
  K.prior = c(exp(K[1]), sqrt(exp(K[2]^2) - 1)), r.prior = c(exp(r[1]), r[2]),
  psi.prior = c(1, 0.05), igamma = precision, fixed.obsE = 0.001, verbose = FALSE
)
fit <- fit_jabba(input, save.csvs = TRUE, verbose = FALSE)
print(fit$estimates)
jabba_plots(fit, verbose = FALSE)

if (job == "assess") {
  print(jbrunstest(fit))
  peels <- hindcast_jabba(input, fit, peels = 1:5)
  print(jbplot_retro(peels, as.png = TRUE))
  print(jbplot_hcxval(peels, as.png = TRUE))
  forecast <- fw_jabba(fit, nyears = 2)
  ahead <- forecast[forecast$year > max(catch$year), ]
  print(aggregate(cbind(Catch, stock) ~ run + year, ahead, median))
}

write.csv(data.frame(
  K = fit$refpts$k[1], r = fit$pars["r", "Median"], MSY = fit$refpts$msy[1],
  B_over_B_MSY = median(fit$kobe$stock)
), "estimates.csv", row.names = FALSE)
