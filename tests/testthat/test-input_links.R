case <- small_case()
w <- case$w
w[5, ] <- w[, 5] <- 0
at <- which(w > 0, arr.ind = TRUE)
links <- data.frame(from = at[, 1], to = at[, 2], weight = w[at])
fitted_on <- function(listw, data = case$data, ...) coef(quietly(fit_sar(y ~ x, data, listw, ...)))

test_that("a table of links gives the weights of its matrix, islands included", {
  expected <- fitted_on(w)
  arcgis <- data.frame(Field1 = 0L, UID = links$from, NID = links$to, WEIGHT = links$weight)
  for (table in list(links, as.matrix(links), arcgis, cbind(X = seq_len(nrow(links)), links))) {
    expect_equal(fitted_on(table), expected)
  }
  named <- transform(links, from = state.name[from], to = state.name[to])
  shuffled <- transform(case$data, key = state.name[1:49])[49:1, ]
  expect_equal(fitted_on(named, shuffled, id = "key"), expected)
  expect_equal(
    fitted_on(transform(links[1:2], distance = links$weight)),
    fitted_on(sign(w) / pmax(rowSums(w > 0), 1))
  )
  expect_message(as_weights(links), "from `from` to `to`, with the weight `weight`")
  expect_refusal(fitted_on(named), "bad_id", "`id`")
  expect_refusal(fitted_on(transform(links, from = from - 1, to = to - 1)), "bad_id", "`id`")
  expect_refusal(fitted_on(rbind(links, links[1, ])), "bad_weights", "twice")
  expect_refusal(
    fitted_on(cbind(links[1:2], a = links$weight, b = rev(links$weight))),
    "bad_weights",
    "unclear"
  )
})

test_that("spdep's own table keeps its region ids", {
  skip_if_not_installed("spdep")
  listw <- spdep::nb2listw(structure(case$nb, region.id = state.name[1:49]))
  shuffled <- transform(case$data, key = state.name[1:49])[49:1, ]
  expect_equal(fitted_on(spdep::listw2sn(listw), shuffled, id = "key"), fitted_on(listw))
})

test_that("only a column that is a weight beyond doubt is one, and codes may stand for names", {
  ends <- links[1:2]
  counted <- cbind(ends, NODE_COUNT = (ends$from + ends$to) %% 2)
  expect_refusal(fitted_on(counted), "bad_weights", "NODE_COUNT")
  census <- with(
    ends,
    data.frame(a = state.name[from], a_id = 500 + from, b = state.name[to], b_id = 500 + to)
  )
  expect_equal(fitted_on(census, transform(case$data, key = 501:549), id = "key"), fitted_on(ends))
  once <- ends[ends$from < ends$to, ]
  once[c(TRUE, FALSE), ] <- once[c(TRUE, FALSE), 2:1]
  expect_message(as_weights(once), "No link is listed back")
})
