// libbobyqa for C++17. The names and their meanings are those of bobyqa.h. MIT OR Apache-2.0.
#ifndef BOBYQA_HPP
#define BOBYQA_HPP

// Programs may have come to rely on any of these.
#include <algorithm>
#include <atomic>
#include <cmath>
#include <condition_variable>
#include <cstdint>
#include <deque>
#include <exception>
#include <functional>
#include <future>
#include <iterator>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <stdexcept>
#include <string>
#include <system_error>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

#include "bobyqa.h"

namespace bobyqa {

// A copy of any container of numbers, or of a braced list. Empty bounds or scales mean none.
struct numbers : std::vector<double> {
    numbers() = default;
    numbers(std::initializer_list<double> list) : vector(list) {}
    template <class Container, class = decltype(std::begin(std::declval<const Container &>()))>
    numbers(const Container &container) : vector(std::begin(container), std::end(container)) {}
};

// The options of bobyqa.h. Those that are pointers there own their values here.
struct options : bobyqa_options {
    options() : bobyqa_options BOBYQA_OPTIONS_INIT {}

    numbers scales, deviations;
    // A flag for each variable, or one for all.
    std::vector<bool> log_scale, integrality;
    // By a variable's index, the only values that it may take.
    std::map<std::size_t, numbers> values;
    std::string journal, known_journal;
    // The known points one after another, and the values of each.
    numbers known_x, known_f;
    // Returns true to stop the run.
    std::function<bool(const bobyqa_progress &)> progress;
};

struct minimum {
    std::vector<double> x;
    double f;
};

struct result {
    int status; // negative for an error
    std::vector<double> x;
    double f;
    std::int64_t evaluations;
    std::string message;

    // The rest is filled once the run has ended.
    // With m residuals: their values at x, and their derivatives, that of residual k by variable i at [k * n + i].
    // With those or measure_covariance: the covariance of variables i and j at [i * n + j], and each variable's mark,
    // from BOBYQA_DETERMINED on.
    std::vector<double> residuals = {}, jacobian = {}, covariance = {};
    std::vector<int> marks = {};
    // With constraints: the greatest violation, and each one's value and multiplier, the nonlinear ones first.
    double violation = 0;
    std::vector<double> constraints = {}, multipliers = {};
    std::size_t degrees_of_freedom = 0;
    // With a global search: the distinct local minima that it has found, the best first.
    std::vector<minimum> minima = {};

    // These are NaN without a covariance.
    double correlation(std::size_t i, std::size_t j) const { return covariance.empty() ? NAN : covariance.at(i * x.size() + j) / standard_error(i) / standard_error(j); }
    double standard_error(std::size_t i) const { return covariance.empty() ? NAN : std::sqrt(covariance.at(i * x.size() + i)); }

    // auto [status, x, f, evaluations, message] binds the first five.
    template <std::size_t k> auto &get() & { return std::get<k>(std::tie(status, x, f, evaluations, message)); }
    template <std::size_t k> auto &get() const & { return std::get<k>(std::tie(status, x, f, evaluations, message)); }
    template <std::size_t k> auto &&get() && { return std::move(get<k>()); }
};

} // namespace bobyqa

template <> struct std::tuple_size<bobyqa::result> : std::integral_constant<std::size_t, 5> {};
template <std::size_t k>
struct std::tuple_element<k, bobyqa::result> : std::tuple_element<k, std::tuple<int, std::vector<double>, double, std::int64_t, std::string>> {};

namespace bobyqa {

// What bobyqa_get_details gives. The arrays are empty where the problem has no residuals, error bars or constraints.
struct details {
    std::int64_t failures;
    double noise, radius, least_f;
    std::vector<double> least_x, residuals, jacobian, covariance;
    std::vector<int> marks;
    double violation;
    std::vector<double> constraints, multipliers;
    double tolerance = 0, precision = 0;
    std::size_t degrees_of_freedom = 0;
    std::vector<minimum> minima = {};
};

// What is to be solved, as in bobyqa_problem. The sides give the numbers of constraints, and one of a pair may be empty.
struct problem {
    numbers lower, upper;
    std::size_t residuals = 0;
    numbers constraint_lower = {}, constraint_upper = {}, linear_matrix = {}, linear_lower = {}, linear_upper = {};
};

// n numbers, and n by n. They are NaN if there is no model yet.
struct model {
    std::vector<double> gradient, hessian;
};

// A function's last parameter may have this type. No two of its calls have the same index at once.
struct worker {
    std::size_t index; // from 0, and below options.workers
};

struct request {
    std::int64_t ticket;
    std::vector<double> x;
};

// A refusal of a solver's arguments, or a misuse of it.
struct error : std::runtime_error {
    error(int code, const std::string &message) : runtime_error(message), status(code) {}
    int status;
};

namespace detail {

// The type that holds argument k of a function whose signature is known. An Eigen::Ref needs its PlainObject.
template <class Parameter, class = void> struct holder { using type = Parameter; };
template <class Parameter> struct holder<Parameter, std::void_t<typename Parameter::PlainObject>> { using type = typename Parameter::PlainObject; };
template <std::size_t k, class Result, class... Parameters>
typename holder<std::decay_t<std::tuple_element_t<k, std::tuple<Parameters...>>>>::type holder_of(std::function<Result(Parameters...)>);
template <class Function, std::size_t k> using argument = decltype(holder_of<k>(std::function(std::declval<Function &>())));

template <class Container> std::size_t length(const Container &container) {
    return static_cast<std::size_t>(std::distance(std::begin(container), std::end(container)));
}

template <class Container> Container copy_as(const std::vector<double> &numbers) {
    Container container{};
    if constexpr (std::is_constructible_v<Container, std::size_t>)
        if (detail::length(container) == 0) container = Container(numbers.size());
    if (detail::length(container) != numbers.size())
        throw error(BOBYQA_MISUSE, "the function's argument has " + std::to_string(detail::length(container)) + " elements, and not " + std::to_string(numbers.size()));
    return std::copy(numbers.begin(), numbers.end(), std::begin(container)), container;
}

template <class Function, class... Arguments>
constexpr bool takes = std::disjunction_v<std::is_invocable<Function &, Arguments...>, std::is_invocable<Function &, Arguments..., worker>>;

// Passes the worker too, if the function wants it.
template <class Function, class... Arguments> decltype(auto) call(Function &function, [[maybe_unused]] worker own, Arguments &&...arguments) {
    if constexpr (std::is_invocable_v<Function &, Arguments...>) return function(std::forward<Arguments>(arguments)...);
    else return function(std::forward<Arguments>(arguments)..., own);
}

template <class Objective> double value_of(Objective &objective, const std::vector<double> &x, worker own) {
    if constexpr (takes<Objective, const std::vector<double> &>) {
        return detail::call(objective, own, x);
    } else if constexpr (takes<Objective, const double *>) {
        return detail::call(objective, own, x.data());
    } else {
        auto copy = detail::copy_as<argument<Objective, 0>>(x);
        return detail::call(objective, own, copy);
    }
}

template <class Function> void store_by(Function &function, const std::vector<double> &x, std::vector<double> &values, worker own) {
    if constexpr (takes<Function, const std::vector<double> &, std::vector<double> &>) {
        detail::call(function, own, x, values);
    } else if constexpr (takes<Function, const double *, double *>) {
        detail::call(function, own, x.data(), values.data());
    } else {
        auto copy = detail::copy_as<argument<Function, 0>>(x);
        auto stored = detail::copy_as<argument<Function, 1>>(values);
        detail::call(function, own, copy, stored);
        values.assign(std::begin(stored), std::end(stored));
    }
}

} // namespace detail

// A run whose loop the caller may own.
class solver {
public:
    explicit solver(const numbers &x, const options &settings = {}) : solver(x, {}, {}, settings) {}

    solver(const numbers &x, const numbers &lower, const numbers &upper, const options &settings = {})
        : solver(from_problem{}, {lower, upper, 0}, x, settings) {}

    // The same for a problem that may have residuals or constraints.
    static solver of(const problem &task, const numbers &x, const options &settings = {}) { return {from_problem{}, task, x, settings}; }

    // The next point. There is none once the run has ended, or until a value that is out has been told.
    std::optional<request> ask() {
        request next{0, start_};
        next.ticket = bobyqa_ask(handle_.get(), next.x.data());
        return next.ticket > 0 ? std::optional<request>(std::move(next)) : std::nullopt;
    }

    // NaN means that the evaluation failed.
    void tell(std::int64_t ticket, double f) { told(ticket, bobyqa_tell(handle_.get(), ticket, f)); }

    void tell_values(std::int64_t ticket, const numbers &values) {
        if (values.empty()) throw error(BOBYQA_MISUSE, "there are no values");
        told(ticket, bobyqa_tell_values(handle_.get(), ticket, checked("values", values, width())));
    }

    // The worker is lost, and its point will be asked for again.
    void lose(std::int64_t ticket) { told(ticket, bobyqa_tell_values(handle_.get(), ticket, nullptr)); }

    void stop() { bobyqa_stop(handle_.get()); }

    bool is_running() const { return bobyqa_get_result(handle_.get(), nullptr, nullptr, nullptr).status == BOBYQA_RUNNING; }

    // The best point and the state of the run, at any time: also after an exception from the objective.
    result get_result() const {
        std::vector<double> x = start_;
        const bobyqa_result raw = bobyqa_get_result(handle_.get(), x.data(), nullptr, nullptr);
        // A fit takes time and memory, and a loop may ask for its best point at every step.
        details more = raw.status == BOBYQA_RUNNING || raw.status == BOBYQA_OUT_OF_MEMORY ? details{} : get_details();
        return {raw.status, std::move(x), raw.f, raw.evaluations, raw.message,
                std::move(more.residuals), std::move(more.jacobian), std::move(more.covariance), std::move(more.marks),
                more.violation, std::move(more.constraints), std::move(more.multipliers), more.degrees_of_freedom, std::move(more.minima)};
    }

    model get_model() const {
        model derivatives{std::vector<double>(start_.size()), std::vector<double>(start_.size() * start_.size())};
        bobyqa_get_result(handle_.get(), nullptr, derivatives.gradient.data(), derivatives.hessian.data());
        return derivatives;
    }

    details get_details() const {
        const std::size_t n = start_.size(), fitted = has_errors_ ? n : 0;
        using room = std::vector<double>;
        details all{0, 0, 0, 0, start_, room(residuals_), room(residuals_ * n), room(fitted * n), std::vector<int>(fitted),
                    0, room(constraints_ + rows_), room(constraints_ + rows_)};
        bobyqa_details raw = BOBYQA_DETAILS_INIT;
        raw.least_x = all.least_x.data(), raw.constraints = all.constraints.data(), raw.multipliers = all.multipliers.data();
        if (residuals_) raw.residuals = all.residuals.data(), raw.jacobian = all.jacobian.data();
        if (has_errors_) raw.covariance = all.covariance.data(), raw.marks = all.marks.data();
        bobyqa_get_details(handle_.get(), &raw);
        all.failures = raw.failures, all.noise = raw.noise, all.radius = raw.radius, all.least_f = raw.least_f;
        all.tolerance = raw.tolerance, all.precision = raw.precision, all.degrees_of_freedom = raw.degrees_of_freedom;
        return all.violation = raw.violation, all.minima = minima(raw.minima), all;
    }

    // Runs to the end. The objective takes x as a container of its choice, or as a const double *, and then, if it
    // likes, a bobyqa::worker. If it throws, the values of the other workers are kept, and calling this
    // again evaluates that point anew.
    template <class Objective> result minimize(Objective &&objective) {
        if (residuals_ + constraints_) throw error(BOBYQA_MISUSE, "a problem with residuals or nonlinear constraints needs solve, and not minimize");
        return run([&objective](const std::vector<double> &x, std::vector<double> &values, worker own) { values[0] = detail::value_of(objective, x, own); });
    }

    // The same for a function that takes x and then a container of the right size, or two pointers, and stores in it the objective or the
    // residuals, and then the constraints.
    template <class Function> result solve(Function &&function) {
        return run([&function](const std::vector<double> &x, std::vector<double> &values, worker own) { detail::store_by(function, x, values, own); });
    }

    // Fills the arrays that the options point to.
    void write_outputs(const bobyqa_options &settings) const {
        bobyqa_get_result(handle_.get(), nullptr, settings.gradient, settings.hessian);
        if (settings.details) bobyqa_get_details(handle_.get(), settings.details);
        bobyqa_details raw = BOBYQA_DETAILS_INIT;
        if ((raw.covariance = settings.covariance)) bobyqa_get_details(handle_.get(), &raw);
    }

private:
    struct from_problem {};

    // An exception cannot cross the library's threads, so the first is kept until its loop has returned.
    struct callbacks {
        std::function<bool(const bobyqa_progress &)> progress;
        std::atomic<bool> has_thrown{false};
        std::exception_ptr thrown;

        template <class Work> int attempt(const Work &work, int otherwise) {
            try {
                return work();
            } catch (...) {
                if (!has_thrown.exchange(true)) thrown = std::current_exception();
                return otherwise;
            }
        }

        void rethrow() {
            if (has_thrown.exchange(false)) std::rethrow_exception(std::exchange(thrown, nullptr));
        }
    };

    struct worker_data {
        const void *evaluate;
        callbacks *held;
        worker which;
    };

    template <class Evaluate> result run(const Evaluate &evaluate) {
        std::vector<worker_data> workers;
        for (int k = 0; k < workers_; k++) workers.push_back({&evaluate, callbacks_.get(), {workers.size()}});
        const auto call = [](std::size_t n, const double *x, std::size_t m, double *values, void *data) {
            const worker_data &own = *static_cast<worker_data *>(data);
            const auto store = [&] {
                std::vector<double> stored(m, NAN);
                (*static_cast<const Evaluate *>(own.evaluate))(std::vector<double>(x, x + n), stored, own.which);
                if (stored.size() != m) throw error(BOBYQA_MISUSE, "the function has changed the number of values");
                return std::copy(stored.begin(), stored.end(), values), 0;
            };
            return own.held->has_thrown ? BOBYQA_INTERRUPT : own.held->attempt(store, BOBYQA_INTERRUPT);
        };
        bobyqa_run(handle_.get(), call, workers.data());
        callbacks_->rethrow();
        return get_result();
    }

    struct deleter {
        void operator()(bobyqa_solver *handle) const { bobyqa_destroy(handle); }
    };

    std::vector<minimum> minima(std::size_t count) const {
        const std::size_t n = start_.size();
        std::vector<double> points(count * n), values(count);
        bobyqa_details raw = BOBYQA_DETAILS_INIT;
        raw.minima_room = count, raw.minima_x = points.data(), raw.minima_f = values.data();
        if (count) bobyqa_get_details(handle_.get(), &raw);
        std::vector<minimum> all;
        for (std::size_t k = 0; k < count; k++) all.push_back({{points.data() + k * n, points.data() + (k + 1) * n}, values[k]});
        return all;
    }

    static std::vector<int> flags(const std::string &name, const std::vector<bool> &given, std::size_t n) {
        if (given.size() <= 1) return std::vector<int>(n, !given.empty() && given[0]);
        return checked(name, given, n), std::vector<int>(given.begin(), given.end());
    }

    static const double *checked(const std::string &name, const numbers &array, std::size_t length) {
        if (array.empty()) return nullptr;
        if (array.size() == length) return array.data();
        throw error(BOBYQA_INVALID_ARGUMENT, name + " has " + std::to_string(array.size()) + " elements, and not " + std::to_string(length));
    }

    solver(from_problem, const problem &task, const numbers &x, const options &settings)
        : start_(x), residuals_(task.residuals), constraints_((std::max)(task.constraint_lower.size(), task.constraint_upper.size())),
          rows_((std::max)(task.linear_lower.size(), task.linear_upper.size())), workers_(settings.workers),
          has_errors_(residuals_ || settings.measure_covariance > 0 || settings.covariance),
          callbacks_(std::make_unique<callbacks>()) {
        bobyqa_options raw = settings;
        if (residuals_ && !raw.measure_covariance) raw.measure_covariance = 1;
        raw.worker_data_size = sizeof(worker_data);
        raw.scales = checked("scales", settings.scales, x.size());
        const numbers all = settings.deviations.size() == 1 && residuals_ ? numbers(std::vector<double>(residuals_, settings.deviations[0])) : settings.deviations;
        raw.deviations = checked("deviations", all, residuals_);
        const std::vector<int> logs = flags("log_scale", settings.log_scale, x.size()), wholes = flags("integrality", settings.integrality, x.size());
        std::vector<std::size_t> counts(x.size());
        std::vector<double> lists;
        for (const auto &[i, list] : settings.values) {
            if (i >= x.size() || list.empty()) throw error(BOBYQA_INVALID_ARGUMENT, "the list of values for x[" + std::to_string(i) + "] is empty, or past the end of x");
            counts[i] = list.size(), lists.insert(lists.end(), list.begin(), list.end());
        }
        raw.log_scale = logs.data(), raw.integrality = wholes.data(), raw.value_counts = counts.data(), raw.values = lists.data();
        raw.journal = settings.journal.empty() ? nullptr : settings.journal.c_str();
        raw.known_journal = settings.known_journal.empty() ? nullptr : settings.known_journal.c_str();
        raw.known_count = settings.known_f.size() / width();
        raw.known_x = checked("known_x", settings.known_x, raw.known_count * x.size());
        raw.known_f = checked("known_f", settings.known_f, raw.known_count * width());
        if (settings.progress) {
            callbacks_->progress = settings.progress;
            raw.progress_data = callbacks_.get();
            raw.progress = [](const bobyqa_progress *state, void *data) {
                callbacks &held = *static_cast<callbacks *>(data);
                return held.attempt([&] { return int{held.progress(*state)}; }, 0);
            };
        }
        bobyqa_problem whole = BOBYQA_PROBLEM_INIT;
        whole.n = x.size(), whole.residuals = task.residuals, whole.constraints = constraints_, whole.linear_constraints = rows_;
        whole.constraint_lower = checked("constraint_lower", task.constraint_lower, constraints_);
        whole.constraint_upper = checked("constraint_upper", task.constraint_upper, constraints_);
        whole.linear_matrix = checked("linear_matrix", task.linear_matrix, rows_ * x.size());
        whole.linear_lower = checked("linear_lower", task.linear_lower, rows_);
        whole.linear_upper = checked("linear_upper", task.linear_upper, rows_);
        whole.lower = checked("lower", task.lower, x.size()), whole.upper = checked("upper", task.upper, x.size());
        handle_.reset(bobyqa_create_problem(&whole, x.data(), &raw));
        const bobyqa_result state = bobyqa_get_result(handle_.get(), nullptr, nullptr, nullptr);
        if (state.status < 0 && state.evaluations == 0) throw error(state.status, state.message);
    }

    std::size_t width() const { return (residuals_ ? residuals_ : 1) + constraints_; }

    void told(std::int64_t ticket, int status) {
        callbacks_->rethrow();
        if (status < 0) throw error(status, "ticket " + std::to_string(ticket) + " is not out, or needs all its values");
    }

    std::vector<double> start_;
    std::size_t residuals_, constraints_, rows_;
    int workers_;
    bool has_errors_;
    std::unique_ptr<callbacks> callbacks_;
    std::unique_ptr<bobyqa_solver, deleter> handle_;
};

namespace detail {
template <class Run> result run(const problem &task, const numbers &x, const options &settings, const Run &to_end) {
    std::optional<solver> run;
    try {
        run.emplace(solver::of(task, x, settings));
    } catch (const error &refusal) {
        return {refusal.status, x, NAN, 0, refusal.what()};
    }
    result outcome = to_end(*run);
    run->write_outputs(settings);
    return outcome;
}
} // namespace detail

// Minimises the objective, or the sum of the squares of the residuals, that the function stores.
// As in C, a refusal is a negative status.
template <class Function> result solve(Function &&function, const problem &task, const numbers &x, const options &settings = {}) {
    return detail::run(task, x, settings, [&](solver &run) { return run.solve(function); });
}

// Minimises the objective from x.
template <class Objective>
result minimize(Objective &&objective, const numbers &x, const numbers &lower, const numbers &upper, const options &settings = {}) {
    return detail::run({lower, upper, 0}, x, settings, [&](solver &run) { return run.minimize(objective); });
}

template <class Objective> result minimize(Objective &&objective, const numbers &x, const options &settings = {}) {
    return minimize(objective, x, {}, {}, settings);
}

} // namespace bobyqa

#endif
