// Solves a model file with Ipopt, by implementing its TNLP on moi.hpp. Options go in a file ipopt.opt.
//
//   tnlp MODEL
//
// Ipopt only minimises, so it gets sense * f, and the duals are its multipliers for that: positive on an active
// upper side. A method that returns false makes Ipopt shorten its step.
//
// Build it as driver.h says, with coinor-libipopt-dev.
//
//   c++ tnlp.cpp $(pkg-config --cflags ipopt) -lipopt $MOI
#include <IpIpoptApplication.hpp>
#include <IpTNLP.hpp>
#include <algorithm>
#include <cstdio>

#include "moi.hpp"

class Model : public Ipopt::TNLP {
public:
    std::vector<double> solution, duals;

    explicit Model(moi::Env &env) : env(env), sense(env.sense()) {}

    bool get_nlp_info(int &n, int &m, int &jac_size, int &hess_size, IndexStyleEnum &style) override {
        n = env.num_vars(), m = env.num_cons(), jac_size = env.jac_size(), hess_size = env.hess_size();
        style = C_STYLE;
        return true;
    }

    bool get_bounds_info(int, double *var_lower, double *var_upper, int, double *con_lower,
                         double *con_upper) override {
        const moi::Bounds vars = env.var_bounds(), cons = env.con_bounds();
        copy(vars.lower, var_lower), copy(vars.upper, var_upper);
        copy(cons.lower, con_lower), copy(cons.upper, con_upper);
        return true;
    }

    bool get_starting_point(int, bool wants_x, double *x, bool wants_bound_duals, double *, double *, int,
                            bool wants_duals, double *) override {
        if (wants_x) copy(env.start(), x);
        return !wants_bound_duals && !wants_duals;
    }

    bool eval_f(int, const double *x, bool, double &f) override {
        if (!env.try_eval_f(x, &f)) return false;
        f *= sense;
        return true;
    }

    bool eval_grad_f(int n, const double *x, bool, double *grad) override {
        if (!env.try_eval_grad(x, grad)) return false;
        for (int j = 0; j < n; j++) grad[j] *= sense;
        return true;
    }

    bool eval_g(int, const double *x, bool, int, double *g) override { return env.try_eval_cons(x, g); }

    bool eval_jac_g(int, const double *x, bool, int, int, int *rows, int *cols, double *values) override {
        if (values) return env.try_eval_jac(x, values);
        const moi::Structure structure = env.jac_structure();
        copy(structure.rows, rows), copy(structure.cols, cols);
        return true;
    }

    bool eval_h(int, const double *x, bool, double sigma, int, const double *mu, bool, int, int *rows, int *cols,
                double *values) override {
        if (values) return env.try_eval_hess(x, sense * sigma, mu, values);
        const moi::Structure structure = env.hess_structure();
        copy(structure.rows, rows), copy(structure.cols, cols);
        return true;
    }

    void finalize_solution(Ipopt::SolverReturn, int n, const double *x, const double *, const double *, int m,
                           const double *, const double *mu, double, const Ipopt::IpoptData *,
                           Ipopt::IpoptCalculatedQuantities *) override {
        solution.assign(x, x + n), duals.assign(mu, mu + m);
    }

private:
    moi::Env &env;
    const int sense;

    template <class T> static void copy(const std::vector<T> &from, T *to) { std::copy(from.begin(), from.end(), to); }
};

static void print_values(const char *name, const std::vector<double> &values) {
    std::printf("%s =", name);
    for (double value : values) std::printf(" %.15g", value);
    std::putchar('\n');
}

int main(int argc, char **argv) try {
    if (argc != 2) throw std::runtime_error("give one argument, a model file");
    moi::Env env;
    env.read_file(argv[1]);
    env.check_continuous();

    Model *model = new Model(env);
    const Ipopt::SmartPtr<Ipopt::TNLP> owner = model;
    const Ipopt::SmartPtr<Ipopt::IpoptApplication> ipopt = IpoptApplicationFactory();
    int status = ipopt->Initialize();
    if (status == Ipopt::Solve_Succeeded) status = ipopt->OptimizeTNLP(owner);
    if (status != Ipopt::Solve_Succeeded && status != Ipopt::Solved_To_Acceptable_Level)
        throw std::runtime_error("Ipopt ended with status " + std::to_string(status) + ". " + env.last_error());
    print_values("f", {env.eval_f(model->solution)});
    print_values("x", model->solution);
    print_values("duals", model->duals);
    return 0;
} catch (const std::exception &error) {
    std::fprintf(stderr, "error: %s\n", error.what());
    return 1;
}
