needs_python()

test_that("a formula fit is glm's", {
  fit <- fragility(cbind(r, n - r) ~ pga, stripes, unit = "g")
  theirs <- glm(cbind(r, n - r) ~ log(pga), binomial("probit"), stripes, epsilon = 1e-14)
  b <- unname(coef(theirs))
  expect_equal(coef(fit), c(median = exp(-b[1] / b[2]), beta = 1 / b[2]))
  expect_equal(AIC(fit), AIC(theirs))
  expect_equal(predict(fit), unname(fitted(theirs)))
  expect_equal(vcov(fit)["beta", "beta"], vcov(theirs)[2, 2] / b[2]^4, tolerance = 0.05)
  band <- predict(fit, data.frame(other = 1, pga = c(NA, 0.6)), interval = "confidence")
  expect_true(all(is.na(band[1, ])) && band[2, "lwr"] < band[2, "fit"])
  expect_equal(dimnames(confint(fit)), list(c("median", "beta"), c("2.5 %", "97.5 %")))
  expect_named(as.data.frame(fit), c("im", "probability", "low", "high"))
  expect_output(print(summary(fit)), "5% capacity")
})

test_that("logicals, factors, weights and integers are what they are in R", {
  rows <- data.frame(pga = stripes$pga, failed = rep(c(TRUE, FALSE), each = 4))
  rows$w <- as.integer(c(stripes$r, 40 - stripes$r))
  expected <- coef(fit_lognormal(stripes$pga, stripes$r, 40L))
  expect_equal(coef(fragility(failed ~ pga, rows, weights = w)), expected)
  rows$failed <- factor(ifelse(rows$failed, "broken", "whole"), c("whole", "broken"))
  expect_equal(coef(fragility(failed ~ pga, rows, weights = w)), expected)
})

test_that("errors and warnings are conditions that count from 1", {
  gap <- transform(stripes, pga = replace(pga, 2, NA))
  expect_error(fragility(cbind(r, n - r) ~ pga, gap), "entry 2", class = "fragilis_InputError")
  expect_equal(
    coef(fragility(cbind(r, n - r) ~ pga, gap, na.action = na.omit)),
    coef(fragility(cbind(r, n - r) ~ pga, stripes, subset = -2))
  )
  expect_error(fragility(r ~ log(pga), stripes), "no log")
  expect_error(fit_ida(1:3, metod = "moments"), "metod")
  expect_warning(fit_lognormal(1:4, c(0, 0, 1, 1)), class = "fragilis_SeparationWarning")
})

test_that("an ordered factor gives damage states", {
  set.seed(1)
  im <- rlnorm(300)
  damage <- cut(im * rlnorm(300, 0, 0.4), c(0, 0.5, 2, Inf), c("none", "some", "all"))
  fits <- fragility(as.ordered(damage) ~ im)
  expect_equal(length(fits), 2)
  expect_equal(fits[[2]]$median, 2, tolerance = 0.15)
})

test_that("set.seed decides a bootstrap", {
  fit <- fit_lognormal(stripes$pga, stripes$r, 40)
  draw <- function(seed) {
    set.seed(seed)
    confint(bootstrap(fit, 200))
  }
  expect_identical(draw(1), draw(1))
  expect_false(identical(draw(1), draw(2)))
})

test_that("a saved fit works in a new session", {
  fit <- fragility(cbind(r, n - r) ~ pga, stripes, unit = "g")
  saveRDS(fit, file <- tempfile())
  code <- "library(fragilis); cat(predict(readRDS('%s'), data.frame(pga = 0.6)))"
  printed <- in_new_session(sprintf(code, file))
  expect_equal(as.numeric(tail(printed, 1)), predict(fit, 0.6), tolerance = 1e-6)
})

test_that("a missing Python side says what to run", {
  code <- "try(fragilis::fit_ida(1:3))"
  printed <- in_new_session(code, env = "RETICULATE_PYTHON=/no/such/python")
  expect_match(paste(printed, collapse = " "), "install_fragilis")
})

test_that("a million rows cross", {
  set.seed(1)
  rows <- data.frame(im = rlnorm(1e6))
  rows$failed <- rows$im > rlnorm(1e6, 0, 0.4)
  expect_equal(coef(fragility(failed ~ im, rows)), c(median = 1, beta = 0.4), tolerance = 0.01)
})

test_that("risk and export take R's objects", {
  curve <- Lognormal(0.6, 0.4, unit = "g", measure = "pga")
  im <- 10^(-3:2)
  rate <- annual_rate(curve, Hazard(im, 1e-4 * im^-2, unit = "g", measure = "pga"))
  expect_equal(rate$value, 1e-4 / 0.36 * exp(0.32), tolerance = 1e-3)
  export(list(slight = curve), file <- tempfile(), to = "openquake")
  expect_match(readLines(file), "slight", all = FALSE)
})
