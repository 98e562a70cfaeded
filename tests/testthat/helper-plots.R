# What plot() drew, read back from the display list: for each panel, the arguments of its calls by
# their names, such as "rect" or "title". Also the number of pages, and the parameters it changed.
drawing_of <- function(result, ...) {
  withr::local_pdf(withr::local_tempfile(fileext = ".pdf"), width = 7, height = 4)
  grDevices::dev.control("enable")
  pages <- 0
  hooks <- getHook("before.plot.new")
  withr::defer(setHook("before.plot.new", hooks, "replace"))
  setHook("before.plot.new", function() pages <<- pages + graphics::par("page"))
  kept <- c("mfrow", "mar", "mgp", "cex")
  before <- graphics::par(kept)
  suppressMessages(plot(result, ...), classes = "spatialroots_message")
  calls <- lapply(grDevices::recordPlot()[[1]], function(entry) as.list(entry[[2]]))
  calls <- Filter(function(call) inherits(call[[1]], "NativeSymbolInfo"), calls)
  names(calls) <- vapply(calls, function(call) sub("^C_", "", call[[1]]$name), "")
  panels <- split(lapply(calls, `[`, -1), cumsum(names(calls) == "plot_new"))
  structure(
    unname(panels[names(panels) != "0"]),
    pages = pages,
    restored = identical(graphics::par(kept), before)
  )
}

calls_in <- function(panel, name) unname(panel[names(panel) == name])

# The titles, axis labels, legends and other text of a panel.
words_in <- function(panel) {
  words <- c(
    lapply(calls_in(panel, "title"), `[`, 1:4),
    lapply(calls_in(panel, "text"), `[`, 2),
    lapply(calls_in(panel, "mtext"), `[`, 1)
  )
  setdiff(as.character(unlist(words)), "")
}

# The fill of each unit of a map, and the colours and labels of its key.
map_in <- function(panel) {
  boxes <- calls_in(panel, "rect")
  shapes <- c(calls_in(panel, "polygon"), calls_in(panel, "path"))
  fills <- if (length(shapes) > 0) {
    unlist(lapply(shapes, function(shape) Filter(is.character, shape[-(1:2)])[[1]]))
  } else if (length(boxes) > 1) {
    boxes[[1]]$col
  } else {
    calls_in(panel, "plotXY")[[1]][[5]]
  }
  labels <- calls_in(panel, "text")[[1]][[2]]
  list(fills = fills, palette = boxes[[length(boxes)]]$col, breaks = as.numeric(labels))
}

# Each unit has the colour that the key gives its value.
expect_map <- function(panel, values) {
  map <- map_in(panel)
  class <- match(map$fills, map$palette)
  testthat::expect_length(map$breaks, length(map$palette) + 1)
  testthat::expect_equal(is.na(class), is.na(as.vector(values)))
  # The labels have three digits.
  slack <- 5e-3 * abs(map$breaks)
  inside <- (map$breaks - slack)[class] <= values & values <= (map$breaks + slack)[class + 1]
  testthat::expect_true(all(inside, na.rm = TRUE))
}

# What holds for every plot: one page, data and labels in each panel, the user's arguments obeyed,
# and the device left as it was. A test also shows its p-value. Returns the drawing.
expect_plots <- function(result, ...) {
  drawing <- drawing_of(result, ...)
  testthat::expect_equal(attributes(drawing), list(pages = 1, restored = TRUE))
  tested <- !vapply(drawing, function(panel) "not tested" %in% words_in(panel), NA)
  has_data <- function(panel) {
    points <- Filter(function(call) call[[2]] != "n", calls_in(panel, "plotXY"))
    heights <- c(
      lapply(points, function(call) call[[1]]$y),
      lapply(calls_in(panel, "rect"), `[[`, 4)
    )
    any(is.finite(unlist(heights))) && length(words_in(panel)) >= 2
  }
  testthat::expect_true(any(tested) && all(vapply(drawing[tested], has_data, NA)))
  if (inherits(result, "htest")) {
    shown <- if (result$p.value < 0.001) "p < 0.001" else sprintf("p = %.3f", result$p.value)
    testthat::expect_true(any(endsWith(words_in(drawing[[1]]), shown)))
  }
  colours <- c("#123456", "#654321")
  own <- drawing_of(result, ..., main = "Title", xlab = "Axis", col = colours, pch = 2)
  obeys <- function(panel) {
    all(c("Title", "Axis") %in% words_in(panel)) &&
      colours[1] %in% unlist(lapply(panel, Filter, f = is.character))
  }
  testthat::expect_true(all(vapply(own[tested], obeys, NA)))
  expect_refusal(drawing_of(result, type = "pie"), "bad_argument", "type")
  invisible(drawing)
}
