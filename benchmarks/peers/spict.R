# SPiCT's job in benchmarks/peers.py, which gives the arguments. It writes to the working folder.
given <- commandArgs(trailingOnly = TRUE)
job <- given[1]
catch <- read.csv(file.path(given[2], "catch.csv"))
index <- read.csv(file.path(given[2], "indices.csv"))
cores <- as.integer(given[3])
K <- as.numeric(given[4:5]) # the mean and sd of the log
r <- as.numeric(given[6:7])

library(spict)
fit <- fit.spict(list(
  obsC = catch$catch, timeC = catch$year, obsI = index$value, timeI = index$year,
  ini = list(logn = log(2)), phases = list(logn = -1), msytype = "d",
  priors = list(logK = c(K, 1), logr = c(r, 1), logbkfrac = c(0, 0.05, 1))
))
stopifnot(fit$opt$convergence == 0)
summary(fit)
png("spict-%d.png", width = 7, height = 7, units = "in", res = 240)
plot(fit)

if (job == "assess") {
  plotspict.diagnostic(calc.osa.resid(fit))
  peeled <- retro(fit, nretroyear = 5, mc.cores = cores)
  print(plotspict.retro(peeled))
  predicted <- hindcast(fit, npeels = 5, mc.cores = cores)
  plotspict.hindcast(predicted)
  print(calc.mase(predicted))
  sumspict.manage(manage(fit))
}
dev.off()

estimate <- function(name) get.par(name, fit, exp = TRUE)[, "est"]
write.csv(data.frame(
  K = estimate("logK"), r = estimate("logr"), MSY = estimate("logMSYd"),
  B_over_B_MSY = estimate("logBBmsy")[fit$inp$time == max(catch$year)]
), "estimates.csv", row.names = FALSE)
