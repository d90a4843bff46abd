// moi::Env::solve on the paper's example. It prints the optimum.
#include <cmath>
#include <cstdio>

#include "moi.hpp"

int main() {
    moi::Env env;
    env.read_file("examples_c/paper.nl");
    if (env.solve([](const moi::Iteration &state) { return state.number < 2; }).iterations != 2) return 1;
    try {
        env.solve([](const moi::Iteration &) -> bool { throw 7; });
        return 2;
    } catch (int) {
    }
    moi::Env throwing = env;
    throwing.register_function("fail", 1, true,
                               [](int, const double *, double *, double *, double *) -> bool { throw 7; });
    throwing.set_row(moi::objective_row, {}, {}, "fail(x0)");
    try {
        throwing.solve();
        return 3;
    } catch (int) {
    }
    env.set_solver_option("tol", 1e-9);
    env.set_solver_option("mu_strategy", "adaptive");
    env.set_solver_option("max_iter", 1);
    env.reset_solver_option("max_iter");
    const moi::Solution found = env.solve();
    const moi::Solution of_table = moi::Env().solve_cape(*env.create_cape());
    if (of_table.x.size() != 2 || std::fabs(of_table.duals.at(1) - found.duals[1]) > 1e-6) return 4;
    if (env.solver_version().find("Ipopt") != 0) return 5;
    if (env.solve_from(found).iterations >= found.iterations || !env.solve_warnings().empty()) return 6;
    if (!env.check_solution(found.x, found.duals).passed || env.check_solution(found.x).stationarity < 0.1) return 7;
    moi::Env impossible = env;
    const int row = impossible.add_relation("", "x0^2 <= -1");
    if (impossible.diagnose().findings.at(0).rows != std::vector<int>{row}) return 8;
    std::printf("objective = %.9f\nx = %.9f %.9f\n", found.objective, found.x[0], found.x[1]);
    std::printf("duals = %.9f %.9f\n", found.duals[1], found.duals[0]);
    return found.outcome;
}
