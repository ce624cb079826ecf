# Fits mixed models with our optimizer, minqa's and nloptwrap, and compares the
# deviances and the evaluations:  Rscript mixed_models.R [SIMULATED] [FIRST]
suppressMessages(library(lme4))
arguments <- as.integer(commandArgs(TRUE))
simulated <- if (length(arguments) > 0) arguments[1] else 12
first <- if (length(arguments) > 1) arguments[2] else 1

model <- function(formula, data, family = NULL) {
  list(formula = formula, data = data, family = family)
}

# Subjects crossed with items, and every slope at both.
maximal <- function(seed) {
  set.seed(seed)
  data <- expand.grid(subject = factor(1:24), item = factor(1:16))
  data$a <- sample(c(-0.5, 0.5), nrow(data), TRUE)
  data$b <- sample(c(-0.5, 0.5), nrow(data), TRUE)
  terms <- c("a", "a + b", "a * b")[1 + seed %% 3]
  design <- model.matrix(reformulate(terms), data)
  effects <- function(group) {
    k <- ncol(design)
    root <- matrix(rnorm(k * k), k) * runif(k, 0, 0.5)
    each <- matrix(rnorm(nlevels(group) * k), ncol = k) %*% root
    rowSums(design * each[group, ])
  }
  data$y <- data$a + effects(data$subject) + effects(data$item) +
    rnorm(nrow(data))
  text <- sprintf("y ~ %1$s + (%1$s | subject) + (%1$s | item)", terms)
  model(as.formula(text), data)
}

models <- list(
  sleepstudy = model(Reaction ~ Days + (Days | Subject), sleepstudy),
  uncorrelated = model(Reaction ~ Days + (Days || Subject), sleepstudy),
  Dyestuff = model(Yield ~ (1 | Batch), Dyestuff),
  Dyestuff2 = model(Yield ~ (1 | Batch), Dyestuff2),
  Penicillin = model(diameter ~ (1 | plate) + (1 | sample), Penicillin),
  Pastes = model(strength ~ (1 | batch / cask), Pastes),
  cake = model(angle ~ recipe * temperature + (1 | recipe:replicate), cake),
  cbpp = model(cbind(incidence, size - incidence) ~ period + (1 | herd), cbpp,
               binomial),
  grouseticks = model(
    TICKS ~ YEAR + HEIGHT + (1 | BROOD) + (1 | INDEX) + (1 | LOCATION),
    grouseticks, poisson
  ),
  Arabidopsis = model(total.fruits ~ nutrient + amd + (1 | popu) + (1 | gen),
                      Arabidopsis, poisson)
)
for (seed in first + seq_len(simulated) - 1) {
  models[[paste("maximal", seed)]] <- maximal(seed)
}

# The deviance, and all the calls that the optimizer has made.
fit <- function(model, optimizer) {
  calls <- 0
  counting <- function(par, fn, lower, upper, control = list(), ...) {
    counted <- function(x) {
      calls <<- calls + 1
      fn(x)
    }
    end <- optimizer(par, counted, lower, upper, control = list())
    end$conv <- c(end$conv, end$ierr)[1]
    end
  }
  fitted <- suppressMessages(suppressWarnings(if (is.null(model$family)) {
    control <- lmerControl(optimizer = counting, calc.derivs = FALSE)
    lmer(model$formula, model$data, control = control)
  } else {
    control <- glmerControl(optimizer = counting, calc.derivs = FALSE)
    glmer(model$formula, model$data, model$family, control = control)
  }))
  c(-2 * as.numeric(logLik(fitted)), calls)
}

optimizers <- list(libbobyqa::lme4_optimizer, minqa::bobyqa, nloptwrap)
rows <- t(vapply(models, function(model) {
  fits <- vapply(optimizers, function(optimizer) {
    tryCatch(fit(model, optimizer), error = function(error) c(Inf, 0))
  }, double(2))
  c(fits[2, ], fits[1, 1] - min(fits[1, -1]))
}, c(ours = 0, minqa = 0, nloptwrap = 0, excess = 0)))
print(signif(rows, 4))
totals <- colSums(rows)
cat(sprintf(
  "%d models: %.2f of nloptwrap's evaluations, %.2f of minqa's; excess %.1e\n",
  nrow(rows), totals[1] / totals[3], totals[1] / totals[2], max(rows[, 4])
))
quit(status = as.integer(max(rows[, 4]) > 1e-4))
