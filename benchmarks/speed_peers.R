# The R side of benchmarks/speed_peers.py.
#   Rscript speed_peers.R jags FOLDER ITERATIONS     reads data.R, writes draws.csv and seconds.csv
#   Rscript speed_peers.R two-step FOLDER            reads triangle.csv, writes seconds.csv
arguments <- commandArgs(trailingOnly = TRUE)
here <- dirname(sub("--file=", "", grep("--file=", commandArgs(), value = TRUE)))
model_file <- normalizePath(file.path(here, "demo.jags"))
setwd(arguments[2])
cpu <- function(work) sum(system.time(work)[1:2])
set.seed(1)

if (arguments[1] == "jags") {
  seconds <- c(import = cpu(suppressMessages(library(rjags))))
  data <- read.jagsdata("data.R")
  iterations <- as.integer(arguments[3])
  start <- function(chain) {
    count <- rep(NA, data$cells)
    count[data$partial] <- data$bound + 5
    list(count = count, .RNG.name = "base::Mersenne-Twister", .RNG.seed = chain)
  }
  seconds["compile"] <- cpu(model <- jags.model(model_file, data, list(start(1), start(2)),
                                                n.chains = 2, n.adapt = 0, quiet = TRUE))
  seconds["sample"] <- cpu({
    adapt(model, iterations %/% 3, end.adaptation = TRUE, progress.bar = "none")
    draws <- jags.samples(model, c("expected_cases", "infections"), iterations, progress.bar = "none")
  })
  write.csv(cbind(t(matrix(draws$expected_cases, data$periods)), t(matrix(draws$infections, data$steps))),
            "draws.csv", row.names = FALSE)
} else {
  seconds <- c(import = cpu(suppressMessages(library(surveillance))))
  cells <- read.csv("triangle.csv")
  seconds["sample"] <- cpu({
    ladder <- glm(count ~ factor(period) + factor(delay), quasipoisson, cells)
    full <- expand.grid(period = unique(cells$period), delay = unique(cells$delay))
    totals <- round(tapply(predict(ladder, full, type = "response"), full$period, sum))
    incubation <- diff(c(0, 1 - 0.5^((1:120 / 40)^2.1)))
    capture.output(backprojNP(sts(observed = c(rep(0, 22), totals)), incubation,
                              control = list(k = 2, eps = c(0.005, 0.005), B = 40, verbose = FALSE)))
  })
}
write.csv(t(seconds), "seconds.csv", row.names = FALSE)
