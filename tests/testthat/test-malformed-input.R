# Every exported function, on damaged maps, data and arguments: a classed error or a sound result.

board <- lattice_nb(6, "queen")
sound <- list(
  nb = board,
  data = cbind(simulate_sar(board, seed = 1), expand.grid(east = 1:6, north = (1:6)^1.1)),
  panel = simulate_sdpd(board, 5, seed = 1)
)

on_model <- function(name, ...) {
  bquote(.(as.name(name))(y ~ x, data, nb, ..(list(...))), splice = TRUE)
}
on_map <- function(name, ...) bquote(.(as.name(name))(listw = nb, ..(list(...))), splice = TRUE)
calls <- c(
  lapply(
    c(
      "diagnose_roots",
      "root_wald_test",
      "root_interval",
      "impulse_test",
      "cointegration_test",
      "integration_order"
    ),
    on_model,
    nsim = 19
  ),
  lapply(
    c(
      "twostep_test",
      "lowfreq_test",
      "spurious_check",
      "root_decompose",
      "fit_sar",
      "fit_sem",
      "fit_sarar",
      "fit_sadl"
    ),
    on_model
  ),
  lapply(c("stability_test", "fit_varying", "fit_zoom"), on_model, coords = plane),
  lapply(
    c(
      "simulate_sar",
      "simulate_sem",
      "simulate_sarar",
      "simulate_unit_root",
      "simulate_integrated",
      "simulate_near_root",
      "simulate_trend",
      "simulate_cointegrated",
      "simulate_sdpd",
      "spatial_impulse",
      "spatial_variance"
    ),
    on_map
  ),
  lapply(
    c(
      "study_twostep",
      "study_spurious",
      "study_estimators",
      "study_panel",
      "study_stability",
      "study_drift",
      "study_zoom"
    ),
    on_map,
    nsim = 2
  ),
  expression(
    stability_sequence(y ~ x, data, nb, plane, nsim = 0),
    spatial_diff(data$y, nb),
    spatial_effects(fit_sar(y ~ x, data, nb, "b2sls")),
    long_run(fit_sadl(y ~ x, data, nb, "sbe", "qmle")),
    restriction_test(fit_sem(y ~ x, data, nb, "gm"), "x"),
    fit_robust(y ~ x, data, nb, plane),
    fit_robust(y ~ 1 | east | x ~ north, data, coords = plane, weights = north, cluster = ~east),
    placebo_test(y ~ x, data, nb, plane, nsim = 19),
    study_slopes(nb, data[plane], fields = "walk", nsim = 2),
    fit_scpc(y ~ x | east, data, plane, method = "conley", cutoff = 2:3),
    i1_test(y ~ x, data, plane),
    i0_test(y ~ x, data, plane),
    half_life(y ~ 1, data, plane, q = 5),
    fit_scpc(y ~ x, data, plane),
    spatial_transform(data$y, data[plane]),
    simulate_levy(data[plane]),
    study_levy(data[plane], nsim = 2),
    rho_surface("H3", data[plane]),
    fit_sdpd(y ~ x, panel, nb, c("unit", "time")),
    panel_root_test(y ~ x, panel, nb, c("unit", "time"), nsim = 39),
    panel_cointegration_test(y ~ x, panel, nb, c("unit", "time"), nsim = 19),
    fit_sem(y ~ x, data, nb, weights = north, subset = east > 1),
    fit_sem(y ~ x, data, nb, process = "sarma"),
    twostep_test(y ~ x, data, nb, lag = TRUE),
    study_spurious(nb, rho = 0.9, rho_x = c(0, 1), nsim = 2),
    study_spurious(nb, "error_correction", nsim = 2),
    study_panel_test(nb, 4, space_time_lag = 0, nsim = 1),
    study_wald(nb, 0.1, nsim = 19),
    study_root_tests(nb, 1, tests = "lowfreq", nsim = 2),
    simulate_varying(nb, data$x / 10),
    fit_unilateral(matrix(data$y, 6)),
    simulate_unilateral(data$east[5]),
    study_unilateral(data$east[5], nsim = 2),
    simulate_equal_weights(data$east[5]),
    lattice_nb(data$east[5]),
    augment(fit_sem(y ~ x, data, nb), data),
    tidy(fit_sem(y ~ x, data, nb, "ols")),
    glance(fit_sar(y ~ x, data, nb, "2sls"))
  )
)

pick <- function(options) options[[sample.int(length(options), 1)]]
junk <- list(
  NULL,
  NA,
  NaN,
  Inf,
  -1,
  0,
  0.5,
  1e300,
  "a",
  "1,5",
  TRUE,
  list(),
  list(1),
  c(2, 2),
  integer(),
  matrix(1:4, 2),
  factor("a"),
  y ~ z,
  mean
)

damage_map <- function(nb) {
  at <- sample.int(36, 1)
  w <- dense_weights(nb)
  switch(
    sample.int(9, 1),
    replace(nb, at, list(pick(junk))),
    nb[-at],
    pick(junk),
    structure(lapply(1:36, function(i) sample(setdiff(1:36, i), sample(0:2, 1))), class = "nb"),
    structure(nb, region.id = pick(junk[-1])),
    replace(w, sample.int(36^2, 3), pick(junk[2:9])),
    w * pick(list(lower.tri(w), runif(36^2) < 0.1, 10^runif(36^2, -30, 30))),
    pick(list(
      1 - diag(36),
      diag(36)[c(2:36, 1), ],
      diag(18) %x% (1 - diag(2)),
      outer(1:36 == 1, 1:36 == 1, xor)
    )),
    structure(
      list(neighbours = nb, weights = replace(lapply(nb, sqrt), at, list(pick(junk)))),
      class = "listw"
    )
  )
}

damage_data <- function(data) {
  column <- pick(names(data))
  values <- data[[column]]
  data[[column]] <- switch(
    sample.int(6, 1),
    replace(values, sample.int(nrow(data), pick(c(1, 5, 33))), pick(junk[2:10])),
    rep(pick(junk[2:11]), nrow(data)),
    data[[pick(names(data))]],
    as.double(seq_along(values) == 1),
    as.list(values),
    NULL
  )
  if (runif(1) < 0.15) data[seq_len(pick(0:5)), ] else data
}

has_nan <- function(x) {
  if (is.list(x)) any(vapply(unclass(x), has_nan, NA)) else is.double(x) && any(is.nan(x))
}

is_unchanged <- function(name, new, old) identical(new[[name]], old[[name]])

# NULL when all is well, and otherwise what went wrong.
fault_of <- function(call, input) {
  tryCatch(
    {
      result <- suppressWarnings(suppressMessages(eval(call, input)))
      if (!inherits(result, "nb")) {
        utils::capture.output(print(result))
      }
      # augment() hands the user's own columns back, with any NaN that was put there.
      if (identical(call[[1]], quote(augment))) {
        result <- result[!vapply(names(result), is_unchanged, NA, result, input$data)]
      }
      if (has_nan(result)) "NaN in the result"
    },
    error = function(failure) {
      own <- inherits(failure, "spatialroots_error") && !inherits(failure, "spatialroots_internal")
      # R itself fails on `data$x / 10` and the like, before the package is reached.
      early <- any(
        c("[.data.frame", "/", "matrix") == as.character(conditionCall(failure)[[1]])[1],
        na.rm = TRUE
      ) &&
        !any(grepl("~", deparse(call)))
      if (!own && !early) conditionMessage(failure)
    }
  )
}

test_that("the calls cover every export, and work on sound input", {
  expect_setequal(
    vapply(calls, function(call) as.character(call[[1]]), ""),
    getNamespaceExports("spatialroots")
  )
  for (call in calls) {
    expect_false(has_nan(suppressWarnings(eval(call, sound))))
  }
})

test_that("malformed input gives a classed error or a sound result", {
  withr::local_seed(as.integer(Sys.getenv("SPATIALROOTS_FUZZ_SEED", "1")))
  faults <- character()
  for (call in rep(calls, if (Sys.getenv("SPATIALROOTS_SLOW_TESTS") == "true") 30 else 4)) {
    input <- sound
    generic <- as.character(call[[1]]) %in% c("tidy", "glance", "augment")
    part <- pick(c(intersect(all.vars(call), names(sound)), if (!generic) "argument"))
    if (part == "argument") {
      name <- pick(setdiff(names(formals(get(as.character(call[[1]])))), c("...", "checkpoint")))
      call <- as.call(replace(
        as.list(match.call(get(as.character(call[[1]])), call)),
        name,
        list(pick(junk))
      ))
    } else {
      input[part] <- list((if (part == "nb") damage_map else damage_data)(sound[[part]]))
    }
    fault <- fault_of(call, input)
    faults <- c(faults, sprintf("%s, damaged %s: %s", substr(deparse1(call), 1, 110), part, fault))
  }
  expect(length(faults) == 0, unique(faults))
})
