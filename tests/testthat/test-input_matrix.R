case <- small_case()
shuffle <- withr::with_seed(1, sample(49))
fit_on <- function(listw, ids = NULL, ...) {
  coef(fit_sar(y ~ x, case$data[shuffle, ], listw, id = ids[shuffle], ...))
}
clean <- fit_on(case$nb, 1:49)
through_csv <- function(table, ...) {
  file <- withr::local_tempfile()
  write.csv(table, file, ...)
  read.csv(file)
}

test_that("rows that sum to 1 up to rounding are standardised again", {
  durbin <- function(w) coef(fit_sar(y ~ x, case$data, w, durbin = TRUE))
  single <- readBin(writeBin(c(case$w), raw(), size = 4), 0, 49^2, size = 4)
  for (w in list(round(case$w, 2), round(case$w, 7), signif(case$w, 3), matrix(single, 49))) {
    expect_message(found <- durbin(w), class = "spatialroots_rounded_weights")
    expect_equal(found, durbin(case$w))
  }
  expect_message(durbin(trunc(1000 * case$w) / 1000 - 0.001 * (case$w > 0)), "divide each row")
  scaled <- expect_silent(fit_sar(y ~ x, case$data, 0.99 * case$w))
  expect_equal(0.99 * scaled$rho, clean[["rho"]], tolerance = 1e-6)
})

test_that("ids are found in a first column or in the header, as any reader left them", {
  id_sets <- list(
    sprintf("%05d", 1000 + 49:1),
    rev(state.name[1:49]),
    paste0(49:1, "-A"),
    as.character(shuffle)
  )
  for (ids in id_sets) {
    w <- structure(case$w, dimnames = list(ids, ids))
    tables <- list(
      through_csv(w),
      through_csv(w, row.names = FALSE),
      through_csv(`rownames<-`(w, NULL)),
      through_csv(w[, shuffle]),
      through_csv(data.frame(zone = ids, unname(w)), row.names = FALSE),
      data.frame(unname(w), zone = ids),
      w[, shuffle],
      setNames(as.data.frame(case$w), paste0("_", tolower(gsub("\\W", "_", ids))))
    )
    for (table in tables) {
      expect_equal(quietly(fit_on(table, ids)), clean)
    }
  }
})

test_that("a table of the wrong shape or with stray names is refused by its cause", {
  w <- structure(case$w, dimnames = list(state.name[1:49], state.name[1:49]))
  expect_refusal(fit_on(as.data.frame(case$w[-1, ])), "bad_weights", "header = FALSE")
  expect_refusal(fit_on(data.frame(from = 1:49, to = 1:49 / 2)), "bad_weights", "one link")
  expect_refusal(fit_on(rbind(c(NA, 1:49), cbind(1:49, case$w))), "bad_weights", "header = TRUE")
  colnames(w)[3] <- "Arizonia"
  expect_refusal(fit_on(w[, shuffle]), "bad_weights", "Arizonia")
})

test_that("long ids keep all their digits", {
  skip_if_not_installed("bit64")
  named <- function(ids) structure(case$nb, region.id = ids)
  expect_equal(fit_on(named(sprintf("4%015d", 1:49)), 4e15 + 1:49), clean)
  longer <- sprintf("6%017d", 1:49)
  expect_equal(fit_on(named(longer), bit64::as.integer64(longer)), clean)
  expect_refusal(fit_on(named(longer), as.double(longer)), "bad_id", "read the ids as text")
})

test_that("printouts say which weights were used", {
  skip_if_not_installed("spdep")
  binary <- fit_sar(y ~ x, case$data, spdep::nb2listw(case$nb, style = "B"))
  for (result in list(summary(binary), restriction_test(binary, "x"))) {
    expect_match(printed(result), "Weights: a listw, as given and not row-standardised, with 6.37")
  }
  expect_match(printed(twostep_test(y ~ x, case$data, case$w)), "a matrix, row-standardised")
})

test_that("the values of a GWT file are not dropped in silence", {
  skip_if_not_installed("spdep")
  file <- withr::local_tempfile()
  links <- which(case$w > 0, arr.ind = TRUE)
  writeLines(c("0 49 zones key", paste(links[, 1], links[, 2], sqrt(rowSums(links)))), file)
  key <- 1:49
  nb <- spdep::read.gwt2nb(file, region.id = key)
  expect_message(found <- fit_on(nb, key), class = "spatialroots_gwt_values")
  expect_equal(found, clean)
  general <- sqrt(outer(key, key, "+")) * (case$w > 0)
  expect_equal(
    fit_on(spdep::nb2listw(nb, glist = attr(nb, "GeoDa")$dist), key),
    coef(fit_sar(y ~ x, case$data, general / rowSums(general)))
  )
})
