# The calls to Rssa and base R. Numbers come in as plain vectors and go out as named lists of
# arrays. Nothing is attached to the user's session.
local({
  # `membership` is a 0/1 matrix with a row for each group and a column for each component.
  as_groups <- function(membership, s) {
    membership <- matrix(membership, ncol = ncol(s$U), byrow = TRUE)
    lapply(seq_len(nrow(membership)), function(i) which(membership[i, ] == 1))
  }

  calls <- list(
    r_version = function() paste(R.version$major, R.version$minor, sep = "."),

    rssa_version = function() {
      tryCatch(
        c(version = unname(getNamespaceVersion(loadNamespace("Rssa")))),
        error = function(e) c(failure = conditionMessage(e))
      )
    },

    ssa = function(x, window, kind, count, method) {
      kind <- if (kind == "toeplitz") "toeplitz-ssa" else "1d-ssa"
      solve <- function(...) {
        Rssa::ssa(x, L = window, neig = count, kind = kind, svd.method = method, ...)
      }
      # By default the iterative solvers stop at about the tolerance of the comparison.
      switch(method, svd = solve(), nutrlan = solve(opts = list(tol = 1e-14)),
             propack = solve(opts = list(tol = 1e-13, kmax = 200 + 20 * count)))
    },

    # `x` holds the channels one after the other, and `sizes` their lengths.
    mssa = function(x, sizes, window, count) {
      channels <- unname(split(x, rep(seq_along(sizes), sizes)))
      Rssa::ssa(channels, L = window, neig = count, kind = "mssa", svd.method = "svd")
    },

    recurrence = function(s, membership) {
      list(recurrence = as.numeric(Rssa::lrr(s, groups = as_groups(membership, s))))
    },

    # The channels' forecasts come one after the other. One series has no direction.
    forecast = function(s, membership, steps, method, direction) {
      continue <- if (method == "vector") Rssa::vforecast else Rssa::rforecast
      options <- list(s, groups = as_groups(membership, s), len = steps, only.new = TRUE)
      if (inherits(s, "mssa")) options$direction <- direction
      list(forecast = as.numeric(unlist(do.call(continue, options))))
    },

    gapfill = function(x, window, count, tolerance) {
      x[is.nan(x)] <- NA
      s <- Rssa::ssa(x, L = window, neig = count, svd.method = "svd", force.decompose = FALSE)
      filled <- Rssa::igapfill(s, groups = list(seq_len(count)), tol = tolerance, maxiter = 20000)
      list(filled = as.numeric(filled))
    },

    # For each of the leading components, the number of its group, or 0 if it has none.
    grouping = function(s, count, method, number, threshold) {
      index <- seq_len(count)
      groups <- if (method == "wcorr") {
        Rssa::grouping.auto(s, groups = index, grouping.method = "wcor", nclust = number)
      } else {
        Rssa::grouping.auto(s, groups = index, grouping.method = "pgram", freq.bins = number,
                            threshold = threshold)
      }
      labels <- numeric(count)
      for (i in seq_along(groups)) labels[groups[[i]]] <- i
      list(labels = labels)
    },

    triples = function(s) {
      index <- seq_len(min(length(s$sigma), ncol(s$U)))
      v <- Rssa::calc.v(s, index)
      list(sigma = s$sigma[index], U = s$U[, index, drop = FALSE], V = as.matrix(v))
    },

    trajectory = function(x, window) list(trajectory = Rssa::hankel(x, window)),

    reconstruct = function(s, membership) {
      parts <- Rssa::reconstruct(s, groups = as_groups(membership, s))
      list(reconstruction = do.call(rbind, lapply(parts, function(p) as.numeric(unlist(p)))))
    },

    wcor = function(s, membership) {
      list(wcorr = unclass(Rssa::wcor(s, groups = as_groups(membership, s))))
    },

    # Rssa stops where its shift matrix is singular or defective: there it has no answer.
    esprit = function(s, membership, solver) {
      p <- tryCatch(
        Rssa::parestimate(s, as_groups(membership, s), method = "esprit", solve.method = solver),
        error = function(e) if (grepl("singular", conditionMessage(e))) NULL else stop(e)
      )
      list(roots = if (is.null(p)) matrix(NaN, 1, 3)
                   else cbind(Re(p$roots), Im(p$roots), p$frequencies))
    },

    # The frequency of the larger root, from two components, or one where the rank is 1.
    # Where components 2 and 3 tie there is no such frequency.
    vector_frequencies = function(vectors, window) {
      one <- function(w) {
        s <- Rssa::ssa(w, L = (window + 1) %/% 2, neig = 3, svd.method = "svd")
        sigma <- s$sigma / s$sigma[1]
        rank <- if (sigma[2] < 1e-11) 1 else 2
        if (sigma[rank] - sigma[rank + 1] < 1e-6) return(NaN)
        p <- Rssa::parestimate(s, list(seq_len(rank)), method = "esprit")
        abs(p$frequencies[which.max(p$moduli)])
      }
      list(frequency = apply(matrix(vectors, nrow = window, byrow = TRUE), 2, one))
    },

    arima = function(x) {
      by <- function(method) suppressWarnings(stats::arima(
        x, order = c(1, 0, 0), include.mean = FALSE, method = method,
        optim.control = list(reltol = 1e-15, ndeps = 1e-5, maxit = 1000)
      ))
      # Both end in exact maximum likelihood. The first starts nearer, but refuses some trends.
      fit <- tryCatch(by("CSS-ML"), error = function(e) by("ML"))
      list(phi = unname(fit$coef), delta = sqrt(fit$sigma2))
    },

    quantiles = function(sample, rows, probabilities) {
      sample <- matrix(sample, nrow = rows, byrow = TRUE)
      list(quantiles = apply(sample, 2, stats::quantile, probs = probabilities, type = 8))
    }
  )
  lapply(calls, function(f) function(...) suppressMessages(f(...)))
})
