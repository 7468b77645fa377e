# Prints the median time of three draws of the Gauss model of the row `stationary`.
suppressMessages(library(spatstat))
model <- dppGauss(lambda = 500, alpha = 0.02, d = 2)
cat(median(replicate(3, system.time(simulate(model, W = square(1)))[["elapsed"]])), "\n")
