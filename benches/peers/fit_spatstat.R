# Fits a Gauss model by `dppm` to patterns in the unit square. Each line printed is the range, and then the x and y of
# every point. The patterns are the data sets that are named, or else ours, whose rows hold a number, x and y.
suppressMessages(library(spatstat))

names <- commandArgs(TRUE)
if (length(names) > 0) {
    patterns <- lapply(names, function(name) unmark(get(name)))
} else {
    values <- readBin("patterns.f64", "double", file.size("patterns.f64") / 8, endian = "little")
    rows <- as.data.frame(matrix(values[-(1:2)], ncol = 3, byrow = TRUE))
    patterns <- lapply(split(rows, rows$V1), function(own) ppp(own$V2, own$V3))
}

for (pattern in patterns) {
    alpha <- dppm(pattern ~ 1, dppGauss)$fitted$fixedpar$alpha
    cat(sprintf("%.17g", c(alpha, rbind(pattern$x, pattern$y))), "\n")
}
