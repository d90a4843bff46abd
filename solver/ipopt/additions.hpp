// Additions to Ipopt's C interface. They are compiled after IpStdCInterface.cpp, whose structure they need.

#include <unordered_map>

// Ipopt looks up hundreds of options in each solve, in a tree of names. This puts a hash table in front of that registry.
class HashedOptions : public Ipopt::RegisteredOptions {
public:
    explicit HashedOptions(Ipopt::SmartPtr<Ipopt::RegisteredOptions> registry) : registry(registry) {}

    Ipopt::SmartPtr<const Ipopt::RegisteredOption> GetOption(const std::string &name) override {
        const Ipopt::RegisteredOption *&option = known[name];
        if (!option) option = Ipopt::GetRawPtr(registry->GetOption(name));
        return option;
    }

    using Ipopt::RegisteredOptions::OutputOptionDocumentation;
    void OutputOptionDocumentation(const Ipopt::Journalist &journalist, Ipopt::SmartPtr<Ipopt::OptionsList> options,
                                   int least_priority) const override {
        registry->OutputOptionDocumentation(journalist, options, least_priority);
    }

private:
    Ipopt::SmartPtr<Ipopt::RegisteredOptions> registry;
    std::unordered_map<std::string, const Ipopt::RegisteredOption *> known;
};

// Makes a problem as it was when it was created, but with the given bounds. That frees what a solve has left, and closes
// its log. It keeps the registry of options, whose making takes longer than a small solve. It returns false if memory is
// short, and the problem can then only be freed.
extern "C" bool RenewIpoptProblem(IpoptProblem problem, const ipnumber *x_lower, const ipnumber *x_upper,
                                  const ipnumber *g_lower, const ipnumber *g_upper) {
    using namespace Ipopt;
    try {
        SmartPtr<RegisteredOptions> registry = problem->app->RegOptions();
        if (!dynamic_cast<HashedOptions *>(GetRawPtr(registry))) registry = new HashedOptions(registry);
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
