needs_python()

pool <- Scenario_default()$pool(1500, seed = 1)
oscillator <- Oscillator(5, 0.02, spring = Bilinear(0.005, 0.2))

test_that("positions count from 1", {
  pga <- measures(pool, "pga")$pga
  expect_equal(length(pool), 1500)
  expect_equal(max(abs(pool[[1500]]$acc)), pga[1500])
  expect_equal(response_spectrum(pool[1:3], c(0, 1))[, 1], pga[1:3])
  expect_error(pool[[0]], "no item 0")
  design <- SVM()$start(pool, 0.01, "pga", seed = 1)
  for (round in 1:3) {
    asked <- design$ask(8)
    design$tell(asked, oscillator$peaks(pool[asked]))
  }
  runs <- design$result()$simulations
  expect_equal(runs$im, pga[runs$index])
})

test_that("an R function is a simulator, with its errors", {
  simulator <- function(record) {
    if (length(record$acc) %% 11 == 0) stop("singular")
    if (length(record$acc) %% 11 == 1) not_converged()
    c(peak = max(abs(record$acc)), samples = length(record$acc))
  }
  expect_warning(
    result <- learn(pool, simulator, 3, "pga", 40, 1, method = "svm", demand = "peak"),
    class = "fragilis_SimulationWarning"
  )
  runs <- result$simulations
  expect_equal(runs$demand[runs$status == "ok"], runs$im[runs$status == "ok"])
  expect_true("singular" %in% runs$message && anyNA(runs$failed))
  expect_equal(unname(confint(result)[1, ]), c(3, 3), tolerance = 0.25)
})

test_that("uncertain structures take quantile functions", {
  build <- function(stiffness) Oscillator(2 * sqrt(stiffness), 0.05)
  variables <- list(stiffness = function(p) qlnorm(p, 0, 0.2))
  result <- reliability(pool[1:2], Parametric(build), variables, c(1, 50), 0.02, "monte_carlo",
    seed = 1, samples = 10
  )
  expect_equal(result$to_frame()[[2]], c(0, 1))
})

test_that("a surface predicts and slices", {
  set.seed(1)
  inputs <- data.frame(depth = runif(2000, 0, 4), speed = runif(2000, 1, 3))
  exceeded <- rlogis(2000) < 2 * inputs$depth + inputs$speed - 6
  surface <- fit_surface(inputs, exceeded, degree = 1)
  theirs <- glm(exceeded ~ depth + speed, binomial, inputs)
  expect_equal(predict(surface), unname(fitted(theirs)), tolerance = 1e-3)
  expect_equal(surface$curve("depth", at = list(speed = 2))$quantile(0.5), 2, tolerance = 0.05)
})
