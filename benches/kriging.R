# Kriges with gstat, for comparison. Writes the predictions, then the variances, as raw doubles, row by row from
# the north, and prints the seconds that Kriging itself took.
#
# Rscript kriging.R POINTS.csv XMIN,YMIN,XMAX,YMAX W,H OUT ARGUMENTS [OUT ARGUMENTS ...]
# ARGUMENTS are R code, such as: z ~ 1, model = vgm(1, "Exp", 300), nmax = 32
suppressMessages(library(gstat))
words <- commandArgs(trailingOnly = TRUE)
numbers <- function(text) as.numeric(strsplit(text, ",")[[1]])
points <- setNames(read.csv(words[1])[1:3], c("x", "y", "z"))
bounds <- numbers(words[2])
size <- numbers(words[3])
nodes <- expand.grid(
  x = seq(bounds[1], bounds[3], length.out = size[1]),
  y = seq(bounds[4], bounds[2], length.out = size[2])
)
# A polynomial in raw map coordinates would cost gstat digits.
for (axis in 1:2) {
  points[axis] <- points[axis] - mean(bounds[c(axis, axis + 2)])
  nodes[axis] <- nodes[axis] - mean(bounds[c(axis, axis + 2)])
}
run <- function(formula, ...) krige(formula, ~ x + y, points, nodes, debug.level = 0, ...)
for (k in seq(4, length(words), 2)) {
  seconds <- system.time(found <- eval(parse(text = paste0("run(", words[k + 1], ")"))))
  writeBin(c(found$var1.pred, found$var1.var), words[k], endian = "little")
  cat(seconds[["elapsed"]], "\n")
}
