// libbobyqa for C++17. The names and their meanings are those of bobyqa.h. MIT OR Apache-2.0.
#ifndef BOBYQA_HPP
#define BOBYQA_HPP

#include <algorithm>
#include <condition_variable>
#include <cstdint>
#include <deque>
#include <exception>
#include <functional>
#include <future>
#include <iterator>
#include <memory>
#include <mutex>
#include <optional>
#include <stdexcept>
#include <string>
#include <system_error>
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

    numbers scales;
    std::string journal, known_journal;
    // The known points one after another, and their values.
    numbers known_x, known_f;
    // Returns true to stop the run.
    std::function<bool(const bobyqa_progress &)> progress;
};

struct result {
    int status; // negative for an error
    std::vector<double> x;
    double f;
    std::int64_t evaluations;
    std::string message;
};

// n numbers, and n by n. They are NaN if there is no model yet.
struct model {
    std::vector<double> gradient, hessian;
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

// A run whose loop the caller may own.
class solver {
public:
    explicit solver(const numbers &x, const options &settings = {}) : solver(x, {}, {}, settings) {}

    solver(const numbers &x, const numbers &lower, const numbers &upper, const options &settings = {})
        : start_(x), is_parallel_(settings.workers > 1) {
        bobyqa_options raw = settings;
        raw.scales = checked("scales", settings.scales, x.size());
        raw.journal = settings.journal.empty() ? nullptr : settings.journal.c_str();
        raw.known_journal = settings.known_journal.empty() ? nullptr : settings.known_journal.c_str();
        raw.known_count = settings.known_f.size();
        raw.known_x = checked("known_x", settings.known_x, raw.known_count * x.size());
        raw.known_f = settings.known_f.data();
        if (settings.progress) {
            progress_ = std::make_unique<callback>(settings.progress);
            raw.progress_data = progress_.get();
            raw.progress = [](const bobyqa_progress *state, void *data) { return int{(*static_cast<callback *>(data))(*state)}; };
        }
        const double *low = checked("lower", lower, x.size()), *high = checked("upper", upper, x.size());
        handle_.reset(bobyqa_create(x.size(), x.data(), low, high, &raw));
        const bobyqa_result state = bobyqa_get_result(handle_.get(), nullptr, nullptr, nullptr);
        if (state.status < 0 && state.evaluations == 0) throw error(state.status, state.message);
    }

    // The next point. There is none once the run has ended, or while all of a round's points are out.
    std::optional<request> ask() {
        request next{0, start_};
        next.ticket = bobyqa_ask(handle_.get(), next.x.data());
        return next.ticket > 0 ? std::optional<request>(std::move(next)) : std::nullopt;
    }

    // NaN means that the evaluation failed or was lost.
    void tell(std::int64_t ticket, double f) {
        if (const int status = bobyqa_tell(handle_.get(), ticket, f); status < 0)
            throw error(status, "ticket " + std::to_string(ticket) + " was not asked for, or has been told already");
    }

    bool is_running() const { return bobyqa_get_result(handle_.get(), nullptr, nullptr, nullptr).status == BOBYQA_RUNNING; }

    // The best point and the state of the run, at any time: also after an exception from the objective.
    result get_result() const {
        std::vector<double> x = start_;
        const bobyqa_result raw = bobyqa_get_result(handle_.get(), x.data(), nullptr, nullptr);
        return {raw.status, std::move(x), raw.f, raw.evaluations, raw.message};
    }

    model get_model() const {
        model derivatives{std::vector<double>(start_.size()), std::vector<double>(start_.size() * start_.size())};
        bobyqa_get_result(handle_.get(), nullptr, derivatives.gradient.data(), derivatives.hessian.data());
        return derivatives;
    }

    // Runs to the end. The objective takes a const std::vector<double> &, or a const double *. If it throws, the other
    // values of the round are kept, and calling this again evaluates that point anew.
    template <class Objective> result minimize(Objective &&objective) {
        const auto evaluate = [&objective](const std::vector<double> &x) -> double {
            if constexpr (std::is_invocable_v<Objective &, const std::vector<double> &>) return objective(x);
            else return objective(x.data());
        };
        for (;;) {
            while (auto next = ask()) untold_.push_back(std::move(*next));
            if (untold_.empty()) return get_result();
            if (is_parallel_) evaluate_on_threads(evaluate);
            else settle(untold_.back().ticket, evaluate(untold_.back().x));
        }
    }

private:
    using callback = std::function<bool(const bobyqa_progress &)>;

    struct deleter {
        void operator()(bobyqa_solver *handle) const { bobyqa_destroy(handle); }
    };

    static const double *checked(const std::string &name, const numbers &array, std::size_t length) {
        if (array.empty()) return nullptr;
        if (array.size() == length) return array.data();
        throw error(BOBYQA_INVALID_ARGUMENT, name + " has " + std::to_string(array.size()) + " elements, and not " + std::to_string(length));
    }

    void settle(std::int64_t ticket, double f) {
        auto place = untold_.begin();
        while (place->ticket != ticket) ++place;
        untold_.erase(place);
        tell(ticket, f);
    }

    // Each value is told on this thread, and so reaches the journal, as soon as it is ready.
    template <class Evaluate> void evaluate_on_threads(const Evaluate &evaluate) {
        struct report {
            std::int64_t ticket;
            double f;
            std::exception_ptr thrown;
        };
        const std::vector<request> round = untold_;
        std::mutex mutex;
        std::condition_variable arrived;
        std::vector<report> reports;
        reports.reserve(round.size());
        std::deque<std::future<void>> threads; // declared last, since their destructors wait
        for (const request &job : round) {
            const auto work = [&] {
                report done{job.ticket, 0, nullptr};
                try {
                    done.f = evaluate(job.x);
                } catch (...) {
                    done.thrown = std::current_exception();
                }
                const std::lock_guard<std::mutex> lock(mutex);
                reports.push_back(done);
                arrived.notify_one();
            };
            try {
                threads.push_back(std::async(std::launch::async, work));
            } catch (const std::system_error &) {
                work();
            }
        }
        std::exception_ptr thrown;
        for (std::size_t k = 0; k < round.size(); k++) {
            std::unique_lock<std::mutex> lock(mutex);
            arrived.wait(lock, [&] { return reports.size() > k; });
            const report done = reports[k];
            lock.unlock();
            if (!done.thrown) settle(done.ticket, done.f);
            else if (!thrown) thrown = done.thrown;
        }
        if (thrown) std::rethrow_exception(thrown);
    }

    std::vector<double> start_;
    bool is_parallel_;
    std::vector<request> untold_;
    std::unique_ptr<callback> progress_;
    std::unique_ptr<bobyqa_solver, deleter> handle_;
};

// Minimises the objective from x. As in C, a refusal is a result with a negative status.
template <class Objective>
result minimize(Objective &&objective, const numbers &x, const numbers &lower, const numbers &upper, const options &settings = {}) {
    std::optional<solver> run;
    try {
        run.emplace(x, lower, upper, settings);
    } catch (const error &refusal) {
        return {refusal.status, x, NAN, 0, refusal.what()};
    }
    result outcome = run->minimize(objective);
    if (settings.gradient || settings.hessian) {
        const model derivatives = run->get_model();
        if (settings.gradient) std::copy(derivatives.gradient.begin(), derivatives.gradient.end(), settings.gradient);
        if (settings.hessian) std::copy(derivatives.hessian.begin(), derivatives.hessian.end(), settings.hessian);
    }
    return outcome;
}

template <class Objective> result minimize(Objective &&objective, const numbers &x, const options &settings = {}) {
    return minimize(objective, x, {}, {}, settings);
}

} // namespace bobyqa

#endif
