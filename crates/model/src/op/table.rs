// One row an operator: name = code, C tag, keywords, arity, meaning, value.
// `build.rs` reads this table too, to write the tags into the C header. Codes never change.
operators! {
    Copy = 0, OpNONE, ["NONE"], 1, "L", |l, _| l;
    Add = 1, OpADD, ["ADD"], 2, "L + R", |l, r| l + r;
    Sub = 2, OpSUB, ["SUB"], 2, "L - R", |l, r| l - r;
    Mul = 3, OpMUL, ["MULT", "MUL"], 2, "L times R", |l, r| l * r;
    Div = 4, OpDIV, ["DIV"], 2, "L divided by R", |l, r| l / r;
    Neg = 5, OpNEG, ["NEG"], 1, "-L", |l, _| -l;
    Sum = 6, OpSUM, ["SUM"], 2, "L + R", |l, r| l + r;
    Sqr = 7, OpSQR, ["SQR"], 1, "L squared", |l, _| l * l;
    Pow = 8, OpPOW, ["POW"], 2, "L to the power R", |l, r| l.powf(r);
    Sqrt = 9, OpSQRT, ["SQRT"], 1, "square root of L", |l, _| l.sqrt();
    Mod = 10, OpMOD, ["MOD"], 2, "remainder of L over R, with the sign of L", |l, r| l % r;
    Exp = 11, OpEXP, ["EXP"], 1, "e to the power L", |l, _| l.exp();
    Log = 12, OpLOG, ["LOG", "LN"], 1, "natural logarithm of L", |l, _| l.ln();
    Log10 = 13, OpLOG10, ["LOG10"], 1, "decimal logarithm of L", |l, _| l.log10();
    Sin = 14, OpSIN, ["SIN"], 1, "sine of L", |l, _| l.sin();
    Cos = 15, OpCOS, ["COS"], 1, "cosine of L", |l, _| l.cos();
    Tan = 16, OpTAN, ["TAN"], 1, "tangent of L", |l, _| l.tan();
    Asin = 17, OpASIN, ["ASIN"], 1, "inverse sine of L", |l, _| l.asin();
    Acos = 18, OpACOS, ["ACOS"], 1, "inverse cosine of L", |l, _| l.acos();
    Atan = 19, OpATAN, ["ATAN"], 1, "inverse tangent of L", |l, _| l.atan();
    Atan2 = 20, OpATAN2, ["ATAN2"], 2, "angle of the point (R, L)", |l, r| l.atan2(r);
    Sinh = 21, OpSINH, ["SINH"], 1, "hyperbolic sine of L", |l, _| l.sinh();
    Cosh = 22, OpCOSH, ["COSH"], 1, "hyperbolic cosine of L", |l, _| l.cosh();
    Tanh = 23, OpTANH, ["TANH"], 1, "hyperbolic tangent of L", |l, _| l.tanh();
    Asinh = 24, OpASINH, ["ASINH"], 1, "inverse hyperbolic sine of L", |l, _| libm::asinh(l);
    Acosh = 25, OpACOSH, ["ACOSH"], 1, "inverse hyperbolic cosine of L", |l, _| scalar::acosh(l);
    Atanh = 26, OpATANH, ["ATANH"], 1, "inverse hyperbolic tangent of L", |l, _| libm::atanh(l);
    Sign = 27, OpSIGN, ["SIGN"], 1, "-1, 0 or 1, by the sign of L", |l, _| scalar::sign(l);
    Abs = 28, OpABS, ["ABS"], 1, "magnitude of L", |l, _| l.abs();
    Ceil = 29, OpCEIL, ["CEIL"], 1, "L rounded up", |l, _| l.ceil();
    Floor = 30, OpFLOOR, ["FLOOR"], 1, "L rounded down", |l, _| l.floor();
    Round = 31, OpROUND, ["ROUND"], 1, "L rounded, halves away from zero", |l, _| l.round();
    Trunc = 32, OpTRUNC, ["TRUNC"], 1, "L rounded toward zero", |l, _| l.trunc();
    Min = 100, OpMIN, ["MIN"], 2, "the smaller of L and R", |l, r| if r < l || r.is_nan() { r } else { l };
    Max = 101, OpMAX, ["MAX"], 2, "the larger of L and R", |l, r| if r > l || r.is_nan() { r } else { l };
    Lt = 102, OpLT, ["LT"], 2, "1 if L < R, else 0", |l, r| scalar::truth(l < r, l, r);
    Le = 103, OpLE, ["LE"], 2, "1 if L <= R, else 0", |l, r| scalar::truth(l <= r, l, r);
    Eq = 104, OpEQ, ["EQ"], 2, "1 if L = R, else 0", |l, r| scalar::truth(l == r, l, r);
    Ne = 105, OpNE, ["NE"], 2, "0 if L = R, else 1", |l, r| scalar::truth(l != r, l, r);
    Ge = 106, OpGE, ["GE"], 2, "1 if L >= R, else 0", |l, r| scalar::truth(l >= r, l, r);
    Gt = 107, OpGT, ["GT"], 2, "1 if L > R, else 0", |l, r| scalar::truth(l > r, l, r);
    And = 108, OpAND, ["AND"], 2, "0 if L or else R is 0, else 1",
        |l, r| if l == 0.0 { 0.0 } else { scalar::truth(r != 0.0, l, r) };
    Or = 109, OpOR, ["OR"], 2, "1 if L or else R is not 0, else 0",
        |l, r| if l.abs() > 0.0 { 1.0 } else { scalar::truth(r != 0.0, l, r) };
    Not = 110, OpNOT, ["NOT"], 1, "1 if L is 0, else 0", |l, _| scalar::truth(l == 0.0, l, l);
    If = 111, OpIF, ["IF"], 2, "R if L is not 0, else 0", |l, r| scalar::gate(l != 0.0, l, r);
    Unless = 112, OpUNLESS, ["UNLESS"], 2, "R if L is 0, else 0", |l, r| scalar::gate(l == 0.0, l, r);
    SignPow = 113, OpSIGNPOW, ["SIGNPOW"], 2, "|L| to the power R, with the sign of L",
        |l, r| scalar::sign(l) * l.abs().powf(r);
    Logistic = 114, OpLOGISTIC, ["LOGISTIC"], 1, "1 over (1 + exp(-L))", |l, _| scalar::logistic(l);
    RoundTo = 115, OpROUNDTO, ["ROUNDTO"], 2, "L rounded to R decimal places, halves to even",
        |l, r| scalar::round_to(l, r);
    TruncTo = 116, OpTRUNCTO, ["TRUNCTO"], 2, "L cut off after R decimal places", |l, r| scalar::trunc_to(l, r);
    Precision = 117, OpPRECISION, ["PRECISION"], 2, "L rounded to R significant digits",
        |l, r| scalar::precision(l, r);
    Erf = 118, OpERF, ["ERF"], 1, "error function of L", |l, _| libm::erf(l);
    Gamma = 119, OpGAMMA, ["GAMMA"], 1, "gamma function of L", |l, _| libm::tgamma(l);
    LogGamma = 120, OpLOGGAMMA, ["LOGGAMMA"], 1, "logarithm of the magnitude of the gamma function of L",
        |l, _| libm::lgamma(l);
    Polygamma = 121, OpPOLYGAMMA, ["POLYGAMMA"], 2, "derivative number R + 1 of LOGGAMMA at L, for whole R from 0 to 8",
        |l, r| special::polygamma(l, r);
    NormalCdf = 122, OpNORMALCDF, ["NORMALCDF"], 1, "standard normal probability of at most L",
        |l, _| special::normal_cdf(l);
    NormalQuantile = 123, OpNORMALQUANTILE, ["NORMALQUANTILE"], 1, "inverse of NORMALCDF at L",
        |l, _| special::normal_quantile(l);
    Log1p = 124, OpLOG1P, ["LOG1P"], 1, "natural logarithm of 1 + L, accurate near 0", |l, _| l.ln_1p();
    Expm1 = 125, OpEXPM1, ["EXPM1"], 1, "e to the power L, less 1, accurate near 0", |l, _| l.exp_m1();
    Erfc = 126, OpERFC, ["ERFC"], 1, "1 less the error function of L, accurate for large L", |l, _| scalar::erfc(l);
    XLogX = 127, OpXLOGX, ["XLOGX"], 1, "L times its natural logarithm, and 0 at 0", |l, _| scalar::x_log_x(l);
    Cbrt = 128, OpCBRT, ["CBRT"], 1, "cube root of L, with the sign of L", |l, _| libm::cbrt(l);
    Log2 = 129, OpLOG2, ["LOG2"], 1, "binary logarithm of L", |l, _| l.log2();
}
