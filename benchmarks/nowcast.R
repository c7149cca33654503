# The peer for benchmarks/nowcast.py: surveillance::nowcast (Hoehle and an der Heiden's
# "bayes.trunc") on a triangle whose periods are numbered as days.
#   Rscript nowcast.R TRIANGLE.csv MAX_DELAY PERIODS_TO_SCORE > quantiles.csv
# With no arguments it prints the husO104Hosp line list.
suppressMessages(library(surveillance))
arguments <- commandArgs(trailingOnly = TRUE)
if (length(arguments) == 0) {
  data(husO104Hosp)
  write.csv(setNames(husO104Hosp, c("diagnosed", "reported")), row.names = FALSE)
  quit()
}
cells <- read.csv(arguments[1])  # period and delay are counted back from now: period <= 0
now <- as.Date("2000-01-01")
rows <- rep(seq_len(nrow(cells)), cells$cases)
cases <- data.frame(dHospital = now + cells$period[rows],
                    dReport = now + cells$period[rows] + cells$delay[rows])
when <- now - rev(seq_len(as.integer(arguments[3])) - 1)
totals <- tapply(cells$cases, cells$period, sum)
level <- max(mean(tail(totals, 12)), 1)
most <- max(300, 6 * max(tail(totals, 12)))
prior <- structure("poisgamma", mean.lambda = level, var.lambda = 4 * level^2)
invisible(capture.output(fit <- suppressWarnings(nowcast(
  now, when, cases, method = "bayes.trunc", D = as.integer(arguments[2]),
  control = list(dRange = seq(min(cases$dHospital), now, by = "1 day"), N.tInf.prior = prior,
                 N.tInf.max = most, predPMF = TRUE)))))
levels <- c(0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975)
for (day in as.character(when)) {
  cdf <- cumsum(fit@predPMF[[day]][["bayes.trunc"]])
  cat(sapply(levels, function(level) sum(cdf < level)), sep = ",")
  cat("\n")
}
