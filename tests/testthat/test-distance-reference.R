# Rows that need another program's calibration of the alternative, or its form of C-SCPC, are left
# out.
reference <- read_fixture("mueller-watson.csv")
foreign <- c("alt_param", "statistic_at_alt", "cv5_at_alt", "proxy_c")
reference <- reference[!reference$quantity %in% foreign, ]
reference <- reference[
  !grepl("^cscpc_(cv|p|lower|upper)$", reference$quantity) | reference$source == "published",
]
degrees <- c("lon", "lat")

single_sample <- function(case, data, longlat = TRUE) {
  if (case == "halflife") {
    result <- half_life(x ~ 1, data, degrees, longlat)
    return(c(lower = result$conf.int[1], upper = result$conf.int[2], diameter_m = result$diameter))
  }
  if (case == "lbmgls_values") {
    values <- spatial_transform(data$x, data[degrees], longlat)
    return(c(
      n = length(values),
      first = values[1],
      last = values[length(values)],
      sum_sq = sum(values^2)
    ))
  }
  result <- (if (startsWith(case, "i1")) i1_test else i0_test)(
    if (endsWith(case, "resid")) y ~ x else x ~ 1,
    data,
    degrees,
    longlat
  )
  c(n = result$n, p_value = result$p.value)
}

pair_regression <- function(case, data, longlat = case != "lbmgls_reg_planar") {
  fit <- function(...) quietly(fit_scpc(y ~ x, data, degrees, longlat, ...))
  model <- switch(
    case,
    levels_reg = fit(),
    levels_cluster = fit_scpc(
      y ~ 0 + x,
      data,
      degrees,
      TRUE,
      method = "cluster",
      cluster = "state"
    ),
    nn_reg = fit("nn"),
    iso_reg = fit("iso", radius = 2e5),
    cluster_reg = fit("cluster", cluster = "state"),
    fit("lbmgls")
  )
  ends <- unname(confint(model)["x", ])
  found <- c(
    n = nobs(model),
    coef = coef(model)[["x"]],
    r2 = model$r.squared,
    lower = ends[1],
    upper = ends[2],
    cscpc_lower = ends[1],
    cscpc_upper = ends[2],
    cscpc_cv_derived = model$critical[["x"]]
  )
  if (!grepl("^(levels|lbmgls)_reg", case)) {
    return(found)
  }
  plain <- fit(model$transform, "scpc")
  c(
    found,
    scpc_q = plain$q,
    scpc_se = errors_of(plain)[["x"]],
    scpc_cv = plain$critical[["x"]],
    scpc_p = plain$p.values[["x"]]
  )
}

for (case in unique(reference$case)) {
  test_that(paste("the Chetty data meet the reference values for", case), {
    chetty <- chetty_data()
    paired <- grepl("resid|_reg|cluster", case)
    for (rows in split(reference[reference$case == case, ], ~variable)) {
      data <- data.frame(
        chetty[c(degrees, "state")],
        x = chetty[[rows$variable[1]]],
        y = if (paired) chetty$am else 0
      )
      data <- na.omit(data)
      if (paired) {
        data[c("x", "y")] <- scale(data[c("x", "y")])
      }
      expect_reference(
        (if (grepl("_reg|cluster", case)) pair_regression else single_sample)(case, data),
        rows
      )
    }
  })
}

test_that("the exact calibration is that of an independent implementation", {
  chetty <- chetty_data()
  i1 <- quietly(i1_test(am ~ 1, chetty, degrees, TRUE))
  i0 <- quietly(i0_test(am ~ 1, chetty, degrees, TRUE))
  expect_within(
    c(i1$best_against, i1$statistic, i1$critical[["5%"]], i1$p.value),
    c(8.93967, 5.85264, 8.57030, 0.38043),
    2e-5
  )
  expect_within(c(i0$best_against, i0$statistic), c(0.280799, 3.15621), 1e-5)
})

# The columns `lon` and `lat` are planar for Baltimore.
spdata_sample <- function(name) {
  data <- load_data(name, "spData")[[if (name == "boston") "boston.c" else name]]
  columns <- switch(
    name,
    boston = cbind(data$LON, data$LAT, log(data$CMEDV), data$RM),
    baltimore = cbind(data$X, data$Y, log(data$PRICE), data$AGE),
    elect80 = cbind(sp::coordinates(data), data$pc_turnout, data$pc_college)
  )
  rows <- seq(1, nrow(columns), by = if (name == "elect80") 10 else 1)
  stats::setNames(as.data.frame(columns[rows, ]), c(degrees, "y", "x"))
}

for (sample in split(read_fixture("mueller-watson-spdata.csv"), ~variable)) {
  name <- sample$variable[1]
  test_that(paste("the", name, "data meet the values of spur-python"), {
    data <- spdata_sample(name)
    for (rows in split(sample, ~case)) {
      method <- if (endsWith(rows$case[1], "_reg")) pair_regression else single_sample
      expect_reference(method(rows$case[1], data, longlat = name != "baltimore"), rows)
    }
  })
}
