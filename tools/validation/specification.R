# Joint tests after SCPC.

set.seed(1)
sites <- data.frame(east = stats::runif(250), north = stats::runif(250))
distances <- as.matrix(stats::dist(sites))
excess <- function(rate) mean(exp(-rate * distances[upper.tri(distances)])) - 0.03
root <- t(chol(exp(-stats::uniroot(excess, c(1, 100))$root * distances)))
cells <- interaction(cut(sites$east, 4), cut(sites$north, 4))
designs <- expand.grid(count = c(2, 4, 8), regressors = c("fields", "regions"))
rates <- Map(
  function(count, regressors) {
    mean_of(200, function(seed) {
      set.seed(seed)
      x <- if (regressors == "fields") {
        root %*% matrix(stats::rnorm(250 * count), 250)
      } else {
        centres <- distances[, sample(250, count + 1)]
        stats::model.matrix(~ factor(max.col(-centres)))[, -1]
      }
      data <- data.frame(sites, y = drop(root %*% stats::rnorm(250)), x = I(x))
      fit <- fit_scpc(y ~ x, data, c("east", "north"))
      clustered <- update(fit, method = "cluster", cluster = cells)
      shift <- if (regressors == "fields") 0.5 / sqrt(count) else 0.75 * (-1)^seq_len(count)
      # Regions that lie within one cluster can leave the clustered covariance singular.
      rejects <- function(value, fit) {
        tryCatch(
          restriction_test(fit, cbind(0, diag(count)), value)$p.value <= 0.05,
          spatialroots_not_identified = function(refusal) FALSE
        )
      }
      values <- list(size = 0, power = shift)
      c(scpc = vapply(values, rejects, NA, fit), cluster = vapply(values, rejects, NA, clustered))
    })
  },
  designs$count,
  designs$regressors
)
show("Joint tests under SCPC's worst case, 250 points", cbind(designs, do.call(rbind, rates)))
