# Usage: Rscript survreg.R RECORDS.csv DISTRIBUTION
# Prints the scale and the coefficients. Then, for each number of seconds on its input, it fits
# for that long and prints the median seconds of a whole fit, model frame included.
library(survival)
arguments <- commandArgs(trailingOnly = TRUE)
records <- read.csv(arguments[1])
covariates <- setdiff(names(records), c("t", "failed"))
formula <- reformulate(c("1", covariates), response = quote(Surv(t, failed)))
job <- function() survreg(formula, records, dist = arguments[2])
answer <- function(numbers) {
  cat(sprintf("%.12g", numbers), "\n")
  flush(stdout())
}

fit <- job()
answer(c(fit$scale, coef(fit)))
input <- file("stdin", "r")
while (length(seconds <- readLines(input, 1))) {
  times <- numeric()
  while (sum(times) < as.numeric(seconds)) {
    start <- Sys.time()
    job()
    times <- c(times, as.numeric(Sys.time()) - as.numeric(start))
  }
  answer(median(times))
}
