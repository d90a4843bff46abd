//! The formulas of each distribution, as infix text.
//!
//! The argument is `x` for a density or a cumulative probability, and `p` for an inverse. The forms avoid differences
//! of nearly equal numbers in the tails. Powers are kept out of exponentials, so that the values and derivatives are
//! right at the ends of a support too; the evaluator copes with a factor that overflows.

/// A recipe: lines of the form `name = formula`, and then the formula of the result.
/// It is empty where no closed form exists.
pub type FormulaLines = &'static [&'static str];

/// The elements `…Dist`, `…Cum` and `…Inv` of one distribution.
pub struct DistributionFamily {
    pub name: &'static str,
    /// The arguments after the first, in the schema's order.
    pub parameters: &'static [&'static str],
    /// The values of the last parameters, which may all be left out together.
    pub defaults: &'static [f64],
    /// What must hold of the parameters. Each is one comparison.
    pub conditions: &'static [&'static str],
    pub density: FormulaLines,
    pub cumulative: FormulaLines,
    pub inverse: FormulaLines,
}

const BLANK: DistributionFamily = DistributionFamily {
    name: "",
    parameters: &[],
    defaults: &[],
    conditions: &[],
    density: &[],
    cumulative: &[],
    inverse: &[],
};

/// Stands for the incomplete gamma function of `z`, which has a closed form only for some numbers as `shape`.
pub const INCOMPLETE_GAMMA: &str = "incomplete gamma";

const GAMMA_DENSITY: &str = "if(z >= 0, z^(shape - 1)*exp(-z - loggamma(shape))/scale, 0)";

/// Stacy's form.
const GENERALIZED_GAMMA_DENSITY: &str =
    "if(z >= 0, power*z^(shape - 1)*exp(-z^power - loggamma(shape/power))/scale, 0)";

const BETA_FACTOR: &str = "factor = exp(loggamma(alpha + beta) - loggamma(alpha) - loggamma(beta))";

const SHIFTED_BETA_DENSITY: &str = "if(and(x >= min, x <= max), \
    factor*((x - min)/(max - min))^(alpha - 1)*((max - x)/(max - min))^(beta - 1)/(max - min), 0)";

const PERT: DistributionFamily = DistributionFamily {
    name: "pert",
    parameters: &["min", "mode", "max"],
    conditions: &["min <= mode", "mode <= max", "min < max"],
    density: &[
        "alpha = 1 + 4*(mode - min)/(max - min)",
        "beta = 1 + 4*(max - mode)/(max - min)",
        BETA_FACTOR,
        SHIFTED_BETA_DENSITY,
    ],
    ..BLANK
};

const SHIFTED_GAMMA: DistributionFamily = DistributionFamily {
    name: "shiftedGamma",
    parameters: &["scale", "shape", "power", "location"],
    conditions: &["scale > 0", "shape > 0", "power > 0"],
    density: &["z = (x - location)/scale", GENERALIZED_GAMMA_DENSITY],
    ..BLANK
};

#[rustfmt::skip]
pub const FAMILIES: &[DistributionFamily] = &[
    DistributionFamily {
        name: "uniform",
        parameters: &["min", "max"],
        conditions: &["min < max"],
        density: &["if(and(x >= min, x <= max), 1/(max - min), 0)"],
        cumulative: &["if(x < min, 0, if(x > max, 1, (x - min)/(max - min)))"],
        inverse: &["if(p <= 0.5, min + p*(max - min), max - (1 - p)*(max - min))"],
        ..BLANK
    },
    DistributionFamily {
        name: "normal",
        parameters: &["mu", "sigma"],
        // With no spread, the cumulative probability is a step and the inverse is the mean.
        conditions: &["sigma >= 0"],
        density: &["exp(-((x - mu)/sigma)^2/2)/(sigma*sqrt(2*pi))"],
        cumulative: &["normalcdf((x - mu)/sigma)"],
        inverse: &["mu + sigma*normalquantile(p)"],
        ..BLANK
    },
    DistributionFamily {
        name: "bivariateNormal",
        parameters: &["y", "mu1", "mu2", "sigma1", "sigma2", "rho"],
        conditions: &["sigma1 > 0", "sigma2 > 0", "rho > -1", "rho < 1"],
        density: &[
            "u = (x - mu1)/sigma1",
            "v = (y - mu2)/sigma2",
            "rest = (1 - rho)*(1 + rho)",
            "exp(-((u - rho*v)^2/rest + v^2)/2)/(2*pi*sigma1*sigma2*sqrt(rest))",
        ],
        ..BLANK
    },
    DistributionFamily {
        name: "lognormal",
        parameters: &["mu", "sigma"],
        conditions: &["sigma > 0"],
        density: &["if(x > 0, exp(-((log(x) - mu)/sigma)^2/2)/(x*sigma*sqrt(2*pi)), 0)"],
        cumulative: &["if(x > 0, normalcdf((log(x) - mu)/sigma), 0)"],
        inverse: &["if(p == 0, 0, exp(mu + sigma*normalquantile(p)))"],
        ..BLANK
    },
    DistributionFamily {
        name: "exponential",
        parameters: &["rate"],
        conditions: &["rate > 0"],
        density: &["if(x >= 0, rate*exp(-rate*x), 0)"],
        cumulative: &["if(x >= 0, -expm1(-rate*x), 0)"],
        inverse: &["-log1p(-p)/rate"],
        ..BLANK
    },
    DistributionFamily {
        name: "weibull",
        parameters: &["shape", "scale", "location"],
        defaults: &[0.0],
        conditions: &["shape > 0", "scale > 0"],
        density: &["z = (x - location)/scale", "if(z >= 0, shape*z^(shape - 1)*exp(-z^shape)/scale, 0)"],
        cumulative: &["z = (x - location)/scale", "if(z >= 0, -expm1(-z^shape), 0)"],
        inverse: &["location + scale*(-log1p(-p))^(1/shape)"],
    },
    DistributionFamily {
        name: "rayleigh",
        parameters: &["sigma"],
        conditions: &["sigma > 0"],
        density: &["z = x/sigma", "if(z >= 0, z*exp(-z^2/2)/sigma, 0)"],
        cumulative: &["z = x/sigma", "if(z >= 0, -expm1(-z^2/2), 0)"],
        inverse: &["sigma*sqrt(-2*log1p(-p))"],
        ..BLANK
    },
    DistributionFamily {
        name: "gamma",
        parameters: &["scale", "shape"],
        conditions: &["scale > 0", "shape > 0"],
        density: &["z = x/scale", GAMMA_DENSITY],
        cumulative: &["z = x/scale", INCOMPLETE_GAMMA],
        ..BLANK
    },
    DistributionFamily {
        name: "erlang",
        parameters: &["shape", "rate"],
        conditions: &["shape > 0", "rate > 0"],
        density: &["z = rate*x", "scale = 1/rate", GAMMA_DENSITY],
        cumulative: &["z = rate*x", INCOMPLETE_GAMMA],
        ..BLANK
    },
    DistributionFamily {
        name: "chiSquare",
        parameters: &["df"],
        conditions: &["df > 0"],
        density: &["z = x/2", "shape = df/2", "scale = 2", GAMMA_DENSITY],
        cumulative: &["z = x/2", "shape = df/2", INCOMPLETE_GAMMA],
        ..BLANK
    },
    SHIFTED_GAMMA,
    // The schema has this spelling for the density and the cumulative probability.
    DistributionFamily { name: "shiftededGamma", ..SHIFTED_GAMMA },
    DistributionFamily {
        name: "generalizedGamma",
        // The schema lists two scales.
        parameters: &["scale1", "scale2", "shape", "power"],
        conditions: &["scale1 > 0", "scale2 > 0", "shape > 0", "power > 0"],
        density: &["scale = scale1*scale2", "z = x/scale", GENERALIZED_GAMMA_DENSITY],
        ..BLANK
    },
    DistributionFamily {
        name: "beta",
        parameters: &["alpha", "beta"],
        conditions: &["alpha > 0", "beta > 0"],
        density: &[BETA_FACTOR, "if(and(x >= 0, x <= 1), factor*x^(alpha - 1)*(1 - x)^(beta - 1), 0)"],
        ..BLANK
    },
    DistributionFamily {
        name: "shiftedBeta",
        parameters: &["alpha", "beta", "min", "max"],
        conditions: &["alpha > 0", "beta > 0", "min < max"],
        density: &[BETA_FACTOR, SHIFTED_BETA_DENSITY],
        ..BLANK
    },
    // McDonald and Xu's form, in which alpha and beta are called p and q.
    DistributionFamily {
        name: "generalizedBeta",
        parameters: &["a", "b", "c", "alpha", "beta"],
        conditions: &["a != 0", "b > 0", "c >= 0", "c <= 1", "alpha > 0", "beta > 0"],
        density: &[
            BETA_FACTOR,
            "z = x/b",
            "u = z^a",
            "rest = 1 - (1 - c)*u",
            "if(and(or(z > 0, and(z == 0, a > 0)), rest >= 0), \
             factor*abs(a)*z^(a*alpha - 1)*rest^(beta - 1)*(1 + c*u)^(-alpha - beta)/b, 0)",
        ],
        ..BLANK
    },
    PERT,
    DistributionFamily {
        name: "generalizedPert",
        parameters: &["min", "mode", "max", "shape"],
        conditions: &["min <= mode", "mode <= max", "min < max", "shape >= 0"],
        density: &[
            "alpha = 1 + shape*(mode - min)/(max - min)",
            "beta = 1 + shape*(max - mode)/(max - min)",
            BETA_FACTOR,
            SHIFTED_BETA_DENSITY,
        ],
        ..BLANK
    },
    DistributionFamily {
        name: "cauchy",
        parameters: &["location", "scale"],
        defaults: &[0.0, 1.0],
        conditions: &["scale > 0"],
        density: &["scale/(pi*(scale^2 + (x - location)^2))"],
        cumulative: &["atan2(scale, location - x)/pi"],
        inverse: &["location + scale*if(p < 0.25, -1/tan(pi*p), if(p > 0.75, 1/tan(pi*(1 - p)), tan(pi*(p - 0.5))))"],
    },
    DistributionFamily {
        name: "t",
        parameters: &["df"],
        conditions: &["df > 0"],
        density: &[
            // For a large df the two logarithms cancel, and the asymptotic series of their difference is exact enough.
            "logfactor = if(df < 100, loggamma((df + 1)/2) - loggamma(df/2) - log(df/2)/2, \
             -1/(4*df) + 1/(24*df^3) - 1/(20*df^5) + 17/(112*df^7))",
            "exp(logfactor - (df + 1)/2*log1p(x^2/df))/sqrt(2*pi)",
        ],
        ..BLANK
    },
    DistributionFamily {
        name: "f",
        parameters: &["df1", "df2"],
        conditions: &["df1 > 0", "df2 > 0"],
        density: &[
            "alpha = df1/2",
            "beta = df2/2",
            // The logarithm of gamma(alpha + beta)/(gamma(beta)*beta^alpha), by Stirling's series for a large df2.
            "total = alpha + beta",
            "logratio = if(beta < 1000, loggamma(total) - loggamma(beta) - alpha*log(beta), \
             (total - 0.5)*log1p(alpha/beta) - alpha - alpha/(12*beta*total) + (beta^-3 - total^-3)/360)",
            "z = alpha*x",
            "if(z >= 0, alpha*z^(alpha - 1)*exp(logratio - loggamma(alpha) - total*log1p(z/beta)), 0)",
        ],
        ..BLANK
    },
    DistributionFamily {
        name: "logistic",
        parameters: &["mu", "scale"],
        conditions: &["scale > 0"],
        density: &["z = (x - mu)/scale", "logistic(z)*logistic(-z)/scale"],
        cumulative: &["logistic((x - mu)/scale)"],
        inverse: &["mu + scale*if(and(p > 0.25, p < 0.75), 2*atanh(2*p - 1), log(p) - log1p(-p))"],
        ..BLANK
    },
    DistributionFamily {
        name: "logLogistic",
        parameters: &["scale", "shape"],
        conditions: &["scale > 0", "shape > 0"],
        density: &["z = x/scale", "if(z >= 0, shape*z^(shape - 1)/(1 + z^shape)^2/scale, 0)"],
        cumulative: &["z = x/scale", "if(z > 1, 1/(1 + z^-shape), if(z >= 0, z^shape/(1 + z^shape), 0))"],
        inverse: &["scale*(p/(1 - p))^(1/shape)"],
        ..BLANK
    },
    DistributionFamily {
        name: "expLog",
        parameters: &["q", "rate"],
        conditions: &["q > 0", "q < 1", "rate > 0"],
        density: &["if(x >= 0, rate*(1 - q)*exp(-rate*x)/(log(q)*((1 - q)*expm1(-rate*x) - q)), 0)"],
        cumulative: &[
            "z = rate*x",
            "if(z > 1, 1 - log1p((q - 1)*exp(-z))/log(q), if(z >= 0, -log1p((q - 1)*expm1(-z)/q)/log(q), 0))",
        ],
        inverse: &[
            "u = q*expm1(-p*log(q))/(1 - q)",
            "if(u < 0.5, -log1p(-u), log((q - 1)/expm1((1 - p)*log(q))))/rate",
        ],
        ..BLANK
    },
    DistributionFamily {
        name: "pareto",
        parameters: &["min", "shape"],
        conditions: &["min > 0", "shape > 0"],
        density: &["if(x >= min, shape*(x/min)^(-shape - 1)/min, 0)"],
        cumulative: &["if(x >= min, -expm1(-shape*log1p((x - min)/min)), 0)"],
        inverse: &["min*exp(-log1p(-p)/shape)"],
        ..BLANK
    },
    DistributionFamily {
        name: "triangular",
        // The mode may be at either end. The side that has no width is then never taken.
        density: &[
            "height = if(or(x < mode, mode == max), (x - min)/(mode - min), (max - x)/(max - mode))",
            "if(and(x >= min, x <= max), 2*height/(max - min), 0)",
        ],
        cumulative: &[
            "rising = (x - min)^2/((mode - min)*(max - min))",
            "past = (mode - min + (x - mode)*(1 + (max - x)/(max - mode)))/(max - min)",
            "above = (max - x)^2/((max - mode)*(max - min))",
            "if(x < min, 0, if(x > max, 1, if(or(x < mode, mode == max), rising, if(above < 0.5, 1 - above, past))))",
        ],
        inverse: &[
            "excess = p*(max - min) - (mode - min)",
            "root = sqrt((1 - p)*(max - min)/(max - mode))",
            "falling = if(p < 0.5, mode + excess/(1 + root), max - (max - mode)*root)",
            "if(or(excess < 0, mode == max), min + sqrt(p*(max - min)*(mode - min)), falling)",
        ],
        ..PERT
    },
];
