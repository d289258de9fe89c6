# Usage: Rscript survreg.R RECORDS.csv DISTRIBUTION SECONDS
# Prints the median seconds of a whole fit (model frame included), the scale, and the coefficients.
library(survival)
arguments <- commandArgs(trailingOnly = TRUE)
records <- read.csv(arguments[1])
covariates <- setdiff(names(records), c("t", "failed"))
formula <- reformulate(c("1", covariates), response = quote(Surv(t, failed)))
job <- function() survreg(formula, records, dist = arguments[2])

fit <- job()
times <- numeric()
while (length(times) < 5 || sum(times) < as.numeric(arguments[3])) {
  start <- Sys.time()
  job()
  end <- Sys.time()
  times <- c(times, as.numeric(end) - as.numeric(start))
}
cat(sprintf("%.12g", c(median(times), fit$scale, coef(fit))))
