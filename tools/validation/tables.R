# Tables 1-3 of the two-step paper, and Table 1 of the Wald paper.

boards_of <- function(types, sides) {
  grid <- expand.grid(side = sides, type = types, stringsAsFactors = FALSE)
  stats::setNames(Map(lattice_nb, grid$side, grid$type), paste(grid$type, grid$side))
}

reference <- utils::read.csv("tests/testthat/fixtures/twostep-tables.csv")
reference$map <- paste(reference$lattice, reference$side)
rates <- do.call(
  rbind,
  lapply(unique(reference$design), function(design) {
    cells <- merge(
      study_twostep(design, boards_of(c("bishop", "queen"), c(5, 10, 15, 20)), seed = 1),
      reference
    )
    do.call(
      rbind,
      lapply(c("lme", "dlme"), function(test) {
        column <- function(suffix) cells[[paste0(test, suffix)]]
        published <- column("_published")
        allowed <- 0.002 + 4 * sqrt(column("_se")^2 + published * (1 - published) / 1e4)
        data.frame(
          cells[c("design", "map", "rho_e", "rho_x", "alpha", "beta")],
          test,
          published,
          ours = column(""),
          reproduces = column("_reproduces"),
          share = abs(column("") - published) / allowed
        )
      })
    )
  })
)
targets <- rates[rates$reproduces, ]
show(
  "Two-step tables",
  do.call(
    rbind,
    lapply(split(targets, ~design), function(table) {
      data.frame(
        design = table$design[1L],
        rates = nrow(table),
        met = sum(table$share <= 1),
        largest_share = max(table$share)
      )
    })
  )
)
show("Published rates that do not reproduce", rates[!rates$reproduces, 1:9])

boards <- boards_of(c("rook", "queen", "bishop"), c(5, 10, 15, 20))
wald <- study_wald(boards, x = "uniform", seed = 1)
show("Wald critical values", widen(wald, "map", "level", "critical"))

stopifnot(nrow(rates) == 544L, all(targets$share <= 1))
