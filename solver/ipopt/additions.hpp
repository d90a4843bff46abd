// Additions to Ipopt's C interface. They are compiled after IpStdCInterface.cpp, whose structure they need.

// Makes a problem as it was when it was created, but with the given bounds. That frees what a solve has left, and closes
// its log. It keeps the registry of options, whose making takes longer than a small solve. It returns false if memory is
// short, and the problem can then only be freed.
extern "C" bool RenewIpoptProblem(IpoptProblem problem, const ipnumber *x_lower, const ipnumber *x_upper,
                                  const ipnumber *g_lower, const ipnumber *g_upper) {
    using namespace Ipopt;
    try {
        SmartPtr<RegisteredOptions> registry = problem->app->RegOptions();
        SmartPtr<Journalist> journalist = new Journalist();
        journalist->AddFileJournal("console", "stdout", J_ITERSUMMARY);
        problem->app = new IpoptApplication(registry, new OptionsList(registry, journalist), journalist);
    } catch (...) {
        return false;
    }
    IpBlasCopy(problem->n, x_lower, 1, problem->x_L, 1);
    IpBlasCopy(problem->n, x_upper, 1, problem->x_U, 1);
    IpBlasCopy(problem->m, g_lower, 1, problem->g_L, 1);
    IpBlasCopy(problem->m, g_upper, 1, problem->g_U, 1);
    return SetIpoptProblemScaling(problem, 1.0, NULL, NULL);
}

// Ipopt has this itself from 3.14.18 on.
extern "C" void GetIpoptVersion(int *major, int *minor, int *release) {
    *major = IPOPT_VERSION_MAJOR;
    *minor = IPOPT_VERSION_MINOR;
    *release = IPOPT_VERSION_RELEASE;
}
