# The printed report, read back as a user would read it.

report_lines <- function(report) withr::with_options(list(width = 80), capture.output(report))

# The words of the rows below the line that matches `heading`, each without its term.
rows_below <- function(lines, heading, count) {
  lapply(strsplit(lines[grep(heading, lines)[1] + 1 + seq_len(count)], " +"), `[`, -1)
}

as_p <- function(text) suppressWarnings(as.numeric(sub("<0.001", "0", text)))

# What a reader would conclude from the p-values, given the sign of DLME. `p` is named by test.
allowed_verdicts <- function(p, level, rougher) {
  small <- p <= level
  if ("I(1)" %in% names(p)) {
    return(c("inconclusive", "stationary", "unit root", "in between")[1 + sum(small * 1:2)])
  }
  if (small[[length(small)]]) {
    if (small[["DLME"]] && !rougher) "mixed" else c("uncorrelated", "stationary")[1 + small[[1]]]
  } else if (small[["Wald"]] || (small[["DLME"]] && rougher)) {
    "mixed"
  } else if (small[["DLME"]]) {
    "smoother"
  } else {
    c("inconclusive", "unit root")[1 + small[["LME"]]]
  }
}

# Returns the printed verdicts.
expect_roots_agree <- function(report, lines) {
  tests <- strsplit(trimws(lines[grep("^p-values", lines) + 1]), " +")[[1]]
  lines <- gsub("(unit|in|not) (root|between|decided)", "\\1_\\2", lines)
  rows <- rows_below(lines, "^p-values", nrow(report$table))
  unlist(Map(
    function(words, term) {
      rougher <- isTRUE(report$draws[[term]]$scores[2] < 0)
      vapply(
        split(seq_along(tests), rev(cumsum(rev(tests == "verdict")))),
        function(at) {
          verdict <- sub("_", " ", words[max(at)])
          at <- at[!tests[at] %in% c("rho", "verdict")]
          p <- setNames(as_p(words[at]), tests[at])
          allowed <- allowed_verdicts(p, report$level, rougher)
          kept <- report$table$lowfreq_p[report$table$term == term] > report$level
          doubted <- "LME" %in% names(p) && isTRUE(kept) && report$unit_eigenvalues <= 15
          testthat::expect_identical(
            verdict,
            if (doubted && allowed == "stationary") "not decided" else allowed
          )
          verdict
        },
        ""
      )
    },
    rows,
    report$table$term
  ))
}

# Returns what was found for each slope.
expect_slopes_agree <- function(report, lines) {
  answer <- paste(lines[seq_len(match("", lines))], collapse = " ")
  clause <- function(pattern) c(regmatches(answer, regexec(pattern, answer))[[1]][-1], "")[1]
  named_in <- function(text, term) term %in% strsplit(text, "[,;.]? |[.]$")[[1]]
  holding <- clause("holds for (.*?)(?:, but|; mind|[.] $)")
  spurious <- clause("established for (.*), where OLS may be spurious")
  unproved <- clause("not established for (.*)")
  rows <- rows_below(lines, "HC1 errors", nrow(report$slopes))
  unlist(Map(
    function(words, term) {
      holds <- words[8] == "yes"
      lost <- !holds && as_p(words[2]) <= report$level
      signs <- c(
        p_value = as_p(words[7]) <= report$level,
        interval = prod(as.numeric(words[c(4, 6)])) > 0,
        answer = named_in(holding, term),
        not_unproved = !named_in(unproved, term)
      )
      testthat::expect_identical(names(which(signs != holds)), character())
      testthat::expect_identical(named_in(spurious, term), lost)
      c("neither", "holds", "lost")[1 + holds + 2 * lost]
    },
    rows,
    report$slopes$term
  ))
}

test_that("over many real and simulated regressions, answer, tables and verdicts agree", {
  withr::local_seed(1)
  columbus <- reference_case("columbus")$data
  boston <- reference_case("boston")$data
  maps <- lapply(
    c(columbus = "columbus", boston = "boston", board = "board", components = "components"),
    proving_map
  )
  real <- list(
    columbus = columbus[c("CRIME", "INC", "HOVAL", "OPEN", "PLUMB", "DISCBD")],
    boston = boston[c("CMEDV", "CRIM", "NOX", "RM", "AGE", "DIS", "LSTAT", "TAX")]
  )
  field <- function(map) {
    noise <- rnorm(length(map$nb))
    seed <- sample(1e6, 1)
    switch(
      sample(5, 1),
      noise,
      simulate_sem(map$nb, 0.8, seed = seed)$y,
      simulate_unit_root(map$nb, seed = seed)$y,
      walk_on(map, seed) + noise / 3,
      drop(scale(map$xy[, 1]))^2 + noise / 1000
    )
  }
  seen <- NULL
  for (case in seq_len(if (Sys.getenv("SPATIALROOTS_SLOW_TESTS") == "true") 200 else 40)) {
    name <- names(maps)[1 + case %% 4]
    map <- maps[[name]]
    data <- if (name %in% names(real) && case %% 3 > 0) {
      sample(real[[name]], 3)
    } else {
      fields <- data.frame(y = field(map), x = field(map), z = field(map))
      transform(fields, y = y + sd(y) * z / sd(z))
    }
    nb <- if (case %% 7 > 0) map$nb
    xy <- if (is.null(nb) || case %% 5 > 0) map$xy
    model <- reformulate(names(data)[-1], names(data)[1])
    level <- sample(c(0.05, 0.1), 1)
    report <- quietly(diagnose_roots(model, data, nb, 99, level = level, coords = xy, seed = case))
    lines <- report_lines(report)
    seen <- c(seen, expect_roots_agree(report, lines), expect_slopes_agree(report, lines))
    expect_true(startsWith(report$conclusion, lines[1]))
    expect_lte(max(nchar(lines)), 80)
    expect_lte(length(lines), 24, label = paste(lines, collapse = "\n"))
  }
  common <- c("stationary", "uncorrelated", "unit root", "smoother", "in between", "inconclusive")
  expect_identical(setdiff(c(common, "holds", "lost", "neither"), seen), character())
})

case <- small_case()
cells <- case$data
board <- case$nb

test_that("a p-value is never rounded across the level", {
  shown <- format_p_at(c(0.05, 0.0504, 0.0496, NA), 0.05)
  expect_identical(shown, c("0.050", "0.050400", "0.050", "NA"))
})

test_that("a verdict that another test rejects is printed as mixed", {
  report <- diagnose_roots(y ~ x, cells, board, seed = 1)
  report$table[1, c("twostep", "verdict")] <- c("stationary", "unit root")
  expect_match(grep("^y ", report_lines(report), value = TRUE), "mixed$")
  expect_match(printed(report), "means that the root tests disagree")
})

test_that("no slope that either method finds is hidden, and absorbed terms get no row", {
  many <- withr::with_seed(1, data.frame(matrix(rnorm(49 * 12), 49)))
  many$y <- cells$y + 5 * many$X11 + 5 * many$X12
  many$X1 <- many$X2 <- many$X3
  report <- quietly(diagnose_roots(y ~ ., many, board, nsim = 19, seed = 1))
  found <- with(report$slopes, term[which(p.value <= 0.05 | ols_p <= 0.05)])
  shown <- sub(" .*", "", grep(" (yes|no)$", report_lines(report), value = TRUE))
  expect_identical(setdiff(c(found, "X11", "X12"), shown), character())
  expect_lt(length(shown), 10)
  expect_match(printed(report), "X11 and X12.*without a slope: X2 and X3")
})

test_that("the report names its errors, and shows the cautions of its fit", {
  report <- diagnose_roots(y ~ x, cells, board, cluster = rep(1:7, 7), seed = 1)
  expect_match(printed(report), "OLS, clustered errors")
  wide <- withr::with_seed(1, data.frame(expand.grid(east = 1:20, north = 1:20), x = rnorm(400)))
  wide$law <- (wide$east > 5) + (wide$north > 12) + (wide$east > 15)
  report <- diagnose_roots(I(9 * law + x) ~ law, wide, coords = c("east", "north"), seed = 1)
  expect_match(printed(report), "mind the caution below.*Caution: patches decide the slope of law")
  expect_match(printed(summary(report)), "borders of patches.*give them as `cluster`")
})

test_that("the report answers as its fit does", {
  report <- diagnose_roots(y ~ x + z, cells, board, level = 0.1, seed = 1)
  fit <- fit_robust(y ~ x + z, cells, board)
  for (method in list(coef, vcov, nobs, residuals, fitted)) {
    expect_equal(method(report), method(fit))
  }
  expect_equal(confint(report), confint(fit, level = 0.9))
  expect_equal(confint(report, "x", 0.5), confint(fit, "x", 0.5))
  expect_identical(tidy(report, "slopes"), report$slopes)
  expect_equal(tidy(report, exponentiate = TRUE)$estimate, exp(report$slopes$estimate))
  expect_equal(tidy(report, conf.level = 0.5)$conf.low, unname(confint(fit, level = 0.5)[-1, 1]))
  expect_refusal(tidy(report, "roots", conf.int = TRUE), "bad_argument", "slopes")
  expect_equal(
    update(report, . ~ . - z, nsim = 99)[c("table", "slopes")],
    diagnose_roots(y ~ x, cells, board, 99, level = 0.1, seed = 1)[c("table", "slopes")]
  )
  lone <- diagnose_roots(y ~ 1, cells, board, seed = 1)
  expect_equal(nobs(lone), 49)
  expect_refusal(coef(lone), "no_slopes")
  expect_equal(coef(update(lone, . ~ x + z)), coef(fit))
  lone$call <- NULL
  expect_refusal(update(lone, . ~ x), "no_call")
})

test_that("the advice holds however the call was made", {
  passes <- function(...) diagnose_roots(...)
  reports <- list(
    lapply(list(y ~ x), diagnose_roots, cells, board)[[1]],
    do.call(diagnose_roots, list(y ~ x, cells, board)),
    passes(y ~ x, cells, board)
  )
  for (report in reports) {
    expect_match(printed(report), "these intervals, from fit_robust()", fixed = TRUE)
    expect_equal(coef(report$fit), coef(fit_robust(y ~ x, cells, board)))
    expect_lt(nchar(report$recommendation), 80)
  }
})

test_that("a fit says what its distance from the root means, and which Lee-Yu condition fails", {
  columbus <- reference_case("columbus")
  fit <- fit_sar(columbus$formula, columbus$data, columbus$nb, "2sls")
  expect_match(printed(summary(fit)), "1 unit eigenvalue .* the rate needs at least 20")
  expect_null(close_to_root_sentence(fit, "rho"))
  fit$vcov["rho", "rho"] <- 0.3^2
  expect_match(close_to_root_sentence(fit, "rho"), "includes the unit root")
})
