# Prints the median time of a row: a draw of the Gauss model, or its default fit to our pattern.
suppressMessages(library(spatstat))
seconds <- function(run) median(replicate(5, system.time(run())[["elapsed"]]))

if (commandArgs(TRUE)[1] == "stationary") {
    model <- dppGauss(lambda = 500, alpha = 0.02, d = 2)
    cat(seconds(function() simulate(model, W = square(1))), "\n")
} else {
    values <- readBin("pattern.f64", "double", file.size("pattern.f64") / 8, endian = "little")
    points <- matrix(values[-(1:2)], ncol = 2, byrow = TRUE)
    pattern <- ppp(points[, 1], points[, 2])
    cat(seconds(function() dppm(pattern ~ 1, dppGauss)), "\n")
}
