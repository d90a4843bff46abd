/* libmoi: exact values and derivatives of nonlinear programs, through the Modeler-Optimizer Interface.
 *
 * Generated from the library's source by `make header`. Do not edit.
 *
 * Status    A function that returns int returns MOI_OK or a MOI_ERROR_ code, unless it says otherwise.
 *           MoiLastError has the message. A failed call changes nothing but its outputs.
 * Numbers   Variables, constraints and lines are numbered from the option "index_base", which is 1 at first.
 *           The objective is row index_base - 1. Offsets (NlBegin, ColBegin) always start at 0.
 * Arrays    The caller owns them and makes them long enough. The library copies what it keeps. An output must
 *           not overlap another argument. NULL is an error, unless the array has no items.
 * Points    x has an item for each variable. Every Eval function is right on its own, at any point and in any
 *           order. A result that is not finite is MOI_ERROR_EVALUATION, and the environment stays usable.
 * Threads   An environment serves one thread at a time. MoiClone gives another thread its own.
 */

#ifndef MOI_H
#define MOI_H

#include <stddef.h>

/* The version of this header. */
#define MOI_VERSION "0.3.0"

/* Operators, with left argument L and right argument R. */
#define OpNONE        0 /* L */
#define OpADD         1 /* L + R */
#define OpSUB         2 /* L - R */
#define OpMUL         3 /* L times R */
#define OpDIV         4 /* L divided by R */
#define OpNEG         5 /* -L */
#define OpSUM         6 /* L + R */
#define OpSQR         7 /* L squared */
#define OpPOW         8 /* L to the power R */
#define OpSQRT        9 /* square root of L */
#define OpMOD        10 /* remainder of L over R, with the sign of L */
#define OpEXP        11 /* e to the power L */
#define OpLOG        12 /* natural logarithm of L */
#define OpLOG10      13 /* decimal logarithm of L */
#define OpSIN        14 /* sine of L */
#define OpCOS        15 /* cosine of L */
#define OpTAN        16 /* tangent of L */
#define OpASIN       17 /* inverse sine of L */
#define OpACOS       18 /* inverse cosine of L */
#define OpATAN       19 /* inverse tangent of L */
#define OpATAN2      20 /* angle of the point (R, L) */
#define OpSINH       21 /* hyperbolic sine of L */
#define OpCOSH       22 /* hyperbolic cosine of L */
#define OpTANH       23 /* hyperbolic tangent of L */
#define OpASINH      24 /* inverse hyperbolic sine of L */
#define OpACOSH      25 /* inverse hyperbolic cosine of L */
#define OpATANH      26 /* inverse hyperbolic tangent of L */
#define OpSIGN       27 /* -1, 0 or 1, by the sign of L */
#define OpABS        28 /* magnitude of L */
#define OpCEIL       29 /* L rounded up */
#define OpFLOOR      30 /* L rounded down */
#define OpROUND      31 /* L rounded, halves away from zero */
#define OpTRUNC      32 /* L rounded toward zero */
#define OpMIN       100 /* the smaller of L and R */
#define OpMAX       101 /* the larger of L and R */
#define OpLT        102 /* 1 if L < R, else 0 */
#define OpLE        103 /* 1 if L <= R, else 0 */
#define OpEQ        104 /* 1 if L = R, else 0 */
#define OpNE        105 /* 0 if L = R, else 1 */
#define OpGE        106 /* 1 if L >= R, else 0 */
#define OpGT        107 /* 1 if L > R, else 0 */
#define OpAND       108 /* 0 if L or else R is 0, else 1 */
#define OpOR        109 /* 1 if L or else R is not 0, else 0 */
#define OpNOT       110 /* 1 if L is 0, else 0 */
#define OpIF        111 /* R if L is not 0, else 0 */
#define OpUNLESS    112 /* R if L is 0, else 0 */
#define OpSIGNPOW   113 /* |L| to the power R, with the sign of L */
#define OpLOGISTIC  114 /* 1 over (1 + exp(-L)) */
#define OpROUNDTO   115 /* L rounded to R decimal places, halves to even */
#define OpTRUNCTO   116 /* L cut off after R decimal places */
#define OpPRECISION 117 /* L rounded to R significant digits */
#define OpERF       118 /* error function of L */
#define OpGAMMA     119 /* gamma function of L */
#define OpLOGGAMMA  120 /* logarithm of the magnitude of the gamma function of L */
#define OpPOLYGAMMA 121 /* derivative number R + 1 of LOGGAMMA at L, for whole R from 0 to 8 */
#define OpNORMALCDF 122 /* standard normal probability of at most L */
#define OpNORMALQUANTILE 123 /* inverse of NORMALCDF at L */
#define OpLOG1P     124 /* natural logarithm of 1 + L, accurate near 0 */
#define OpEXPM1     125 /* e to the power L, less 1, accurate near 0 */
#define OpERFC      126 /* 1 less the error function of L, accurate for large L */
#define OpXLOGX     127 /* L times its natural logarithm, and 0 at 0 */
#define OpCBRT      128 /* cube root of L, with the sign of L */
#define OpLOG2      129 /* binary logarithm of L */

/* Status: success. */
#define MOI_OK 0

/* Status: an argument is NULL or out of range. */
#define MOI_ERROR_ARGUMENT 1

/* Status: the arrays do not describe a valid model. */
#define MOI_ERROR_MODEL 2

/* Status: a file cannot be read or is malformed. */
#define MOI_ERROR_FILE 3

/* Status: the input is valid, but uses a feature that the library does not have. */
#define MOI_ERROR_UNSUPPORTED 4

/* Status: the model or a result is too large. */
#define MOI_ERROR_LIMIT 5

/* Status: a result is not finite at this point. Other points may be fine. */
#define MOI_ERROR_EVALUATION 6

/* Status: no model is loaded. */
#define MOI_ERROR_NO_MODEL 7

/* Status: a fault in the library. Please report it. */
#define MOI_ERROR_INTERNAL 8

/* Sense: smaller is better. */
#define MOI_MINIMIZE 1

/* Sense: larger is better. */
#define MOI_MAXIMIZE -1

/* Variable type: any real number. */
#define MOI_CONTINUOUS 0

/* Variable type: whole numbers. */
#define MOI_INTEGER 1

/* Variable type: 0 or 1. */
#define MOI_BINARY 2

/* Variable type: any real number between the bounds, or else 0. */
#define MOI_SEMICONTINUOUS 3

/* Variable type: whole numbers between the bounds, or else 0. */
#define MOI_SEMIINTEGER 4

/* Notation: 2*x + sin(y) */
#define MOI_INFIX 0

/* Notation: ADD MULT 2 x SIN y */
#define MOI_PREFIX 1

/* Notation: 2 x MULT y SIN ADD */
#define MOI_POSTFIX 2

/* Row class: it depends on no variable. */
#define MOI_ROW_CONSTANT 0

/* Row class: its gradient is the same at every point. */
#define MOI_ROW_LINEAR 1

/* Row class: its Hessian is the same at every point. */
#define MOI_ROW_QUADRATIC 2

/* Row class: anything else. */
#define MOI_ROW_GENERAL 3

/* Suffix target: a value for each variable. */
#define MOI_SUFFIX_VARIABLES 0

/* Suffix target: a value for each constraint. */
#define MOI_SUFFIX_CONSTRAINTS 1

/* Suffix target: a value for each objective. */
#define MOI_SUFFIX_OBJECTIVES 2

/* Suffix target: a single value. */
#define MOI_SUFFIX_PROBLEM 3

/* Feature: EvalGrad. */
#define MOI_FEATURE_GRAD 1

/* Feature: EvalJac, in all its forms. */
#define MOI_FEATURE_JAC 2

/* Feature: EvalJacVec and EvalJacTransVec. */
#define MOI_FEATURE_JAC_VEC 4

/* Feature: EvalHess. */
#define MOI_FEATURE_HESS 8

/* Feature: EvalHessVec. */
#define MOI_FEATURE_HESS_VEC 16

/* Vector path: the best that the processor has. */
#define MOI_PATH_BEST 0

/* Vector path: what every processor of the architecture has. */
#define MOI_PATH_PORTABLE 1

/* Vector path: AVX2 with FMA. */
#define MOI_PATH_AVX2 2

/* Vector path: AVX-512, as of Ice Lake and Zen 4. */
#define MOI_PATH_AVX512 3

/* Vector path: NEON. */
#define MOI_PATH_NEON 4

/* Parameter kind: a constant. */
#define MOI_PARAM_CONSTANT 0

/* Parameter kind: a random variable. */
#define MOI_PARAM_RANDOM_REAL 1

/* Parameter kind: a random variable with whole values. */
#define MOI_PARAM_RANDOM_INTEGER 2

/* Outcome: the point is a local optimum. */
#define MOI_OUTCOME_OPTIMAL 0

/* Outcome: the point is a local optimum by the looser, "acceptable" tolerances. */
#define MOI_OUTCOME_ACCEPTABLE 1

/* Outcome: no point nearby meets the constraints. */
#define MOI_OUTCOME_INFEASIBLE 2

/* Outcome: the iterates grew without bound. */
#define MOI_OUTCOME_UNBOUNDED 3

/* Outcome: the iterations or the time ran out. */
#define MOI_OUTCOME_LIMIT 4

/* Outcome: the progress callback asked for the end. */
#define MOI_OUTCOME_STOPPED 5

/* Outcome: the solver could not go on. MoiGetSolveReport says why. */
#define MOI_OUTCOME_FAILED 6

/* Finding: rows, and bounds of variables, that cannot hold together. */
#define MOI_FINDING_CONFLICT 0

/* Finding: rows without a value or a derivative at the point. */
#define MOI_FINDING_DOMAIN 1

/* Finding: variables that run away as the objective improves. */
#define MOI_FINDING_UNBOUNDED 2

/* Finding: more equations than variables in them. */
#define MOI_FINDING_OVERDETERMINED 3

/* Finding: variables that neither the equations nor the objective settle. */
#define MOI_FINDING_UNDERDETERMINED 4

/* Finding: active rows whose gradients are dependent. */
#define MOI_FINDING_DEPENDENT 5

/* Finding: rows or variables so small or so large that the tolerances mean little. */
#define MOI_FINDING_SCALING 6

/* Severity: it keeps the model from being solved. */
#define MOI_SEVERITY_ERROR 0

/* Severity: it can make a solve fail, or its result mean little. */
#define MOI_SEVERITY_WARNING 1

/* Severity: it does no harm by itself. */
#define MOI_SEVERITY_NOTE 2

/* Tightening: more work would gain next to nothing. */
#define MOI_BOX_SETTLED 0

/* Tightening: no point of the box is feasible, and it stays as it was. */
#define MOI_BOX_INFEASIBLE 1

/* Tightening: the work ran out. The box is valid, but may not be the tightest. */
#define MOI_BOX_UNSETTLED 2

/* Option kind: a whole number that fits an int. */
#define MOI_OPTION_INTEGER 0

/* Option kind: any number. */
#define MOI_OPTION_REAL 1

/* Option kind: any text. */
#define MOI_OPTION_TEXT 2

/* The room for the message of a MoiStringFunction, in bytes, with the NUL. */
#define MOI_MESSAGE_SIZE 256

/* A model with its options and workspace. It serves one thread at a time. */
typedef struct MoiEnv MoiEnv;

/* A user function of count arguments. It sets the value and, unless they are NULL, the gradient and the Hessian's
 * lower triangle by rows, which arrive as zeros. It returns 0, or anything else outside its domain. The same arguments
 * must give the same results. It is called on the thread that evaluates, even for a branch that is not taken. */
typedef int (*MoiFunction)(void *user, int count, const double *args, double *value, double *grad, double *hess);

/* A MoiFunction whose arguments may be strings. Argument i is the string strings[i], or, if that is NULL, the number
 * args[i]. Strings have places in grad and hess too, which are to be left at 0. If the function does not return 0, it
 * may say why in message, which has room for MOI_MESSAGE_SIZE bytes. */
typedef int (*MoiStringFunction)(void *user,
                                 int count,
                                 const double *args,
                                 const char *const *strings,
                                 double *value,
                                 double *grad,
                                 double *hess,
                                 char *message);

/* Sees each iteration of a solve, from 0, and stops it by returning a value other than 0. Ipopt's restoration phase
 * may repeat a number. The objective and the largest violation of a constraint are those of the model as written.
 * It may use other environments, but calls on the one that is solving fail. */
typedef int (*MoiProgress)(void *user,
                           int iteration,
                           double objective,
                           double primal_infeasibility,
                           double dual_infeasibility);

/* The methods of CAPE-OPEN's ICapeMINLP. Each takes the member model first, and returns a status.
 *
 * Variables and constraints are numbered from 1, whatever index_base is. A method with count and ids is about those
 * items, or about all if count is 0. The caller provides the arrays. terms is "LINEAR" for the entries that are
 * coefficients of linear terms, "NONLINEAR" for the derivatives of the rest, or "BOTH" for whole rows.
 *
 * A row is the sum of its LINEAR terms, which are asked for once, and its nonlinear value; a variable may be in both.
 * The multipliers are minus the duals and reduced costs, and the Hessian may be either triangle. "The IPOPT Interface
 * to CAPE-OPEN" leaves numbering, errors, multipliers, the Hessian and attributes open, and the choices here have not
 * been checked against the standard. The layout stays the same in every release. */
typedef struct {
  /* The object that the methods belong to. */
  void *model;
  /* The message of the last method that failed. CAPE-OPEN has exceptions in its place. */
  const char *(*LastError)(void *model);
  /* The numbers of variables, integer ones, linear ones, linear integer ones; of constraints, linear ones; of LINEAR
   * and NONLINEAR entries in the Jacobian; of LINEAR and NONLINEAR entries in the objective's gradient. */
  int (*GetMINLPSize)(void *model,
                      int *nv,
                      int *niv,
                      int *nlv,
                      int *nliv,
                      int *nc,
                      int *nlc,
                      int *nlz,
                      int *nnz,
                      int *nlzof,
                      int *nnzof);
  /* The positions of the Jacobian's entries, and of those of the objective's gradient. */
  int (*GetMINLPStructure)(void *model, const char *terms, int *rows, int *cols, int *obj_cols);
  /* The model owns the names. */
  int (*GetMINLPVariableNames)(void *model, int count, const int *ids, const char **names);
  /* 1 for an integer variable, else 0. */
  int (*GetMINLPVariableTypes)(void *model, int count, const int *ids, int *is_integer);
  /* 1 where the attribute is not 0. */
  int (*GetMINLPVariableBooleanAttribute)(void *model, int count, const int *ids, const char *name, int *values);
  /* An attribute of whole numbers. */
  int (*GetMINLPVariableIntegerAttribute)(void *model, int count, const int *ids, const char *name, int *values);
  /* An attribute of numbers. */
  int (*GetMINLPVariableDoubleAttribute)(void *model, int count, const int *ids, const char *name, double *values);
  /* An attribute of texts, which the model owns. */
  int (*GetMINLPVariableStringAttribute)(void *model, int count, const int *ids, const char *name, const char **values);
  /* A magnitude of 1e20 or more is infinite. */
  int (*GetMINLPVariableBounds)(void *model, int count, const int *ids, double *lower, double *upper);
  /* The current point, which at first is the start. */
  int (*GetMINLPVariableValues)(void *model, int count, const int *ids, double *values);
  /* Moves the current point. */
  int (*SetMINLPVariableValues)(void *model, int count, const int *ids, const double *values);
  /* The model owns the names. */
  int (*GetMINLPConstraintNames)(void *model, int count, const int *ids, const char **names);
  /* A magnitude of 1e20 or more is infinite. */
  int (*GetMINLPConstraintBounds)(void *model, int count, const int *ids, double *lower, double *upper);
  /* 1 for a constraint without NONLINEAR entries, else 0. */
  int (*GetMINLPConstraintLinearity)(void *model, int count, const int *ids, int *is_linear);
  /* 1 where the attribute is not 0. */
  int (*GetMINLPConstraintBooleanAttribute)(void *model, int count, const int *ids, const char *name, int *values);
  /* An attribute of whole numbers. */
  int (*GetMINLPConstraintIntegerAttribute)(void *model, int count, const int *ids, const char *name, int *values);
  /* An attribute of numbers. */
  int (*GetMINLPConstraintDoubleAttribute)(void *model, int count, const int *ids, const char *name, double *values);
  /* An attribute of texts, which the model owns. */
  int (*GetMINLPConstraintStringAttribute)(void *model, int count, const int *ids, const char *name, const char **values);
  /* The constraints at the current point, without their LINEAR terms but with their constants. */
  int (*GetMINLPNonlinearConstraintValues)(void *model, int count, const int *ids, double *values);
  /* The entries of these constraints, in the order of GetMINLPStructure. */
  int (*GetMINLPConstraintDerivativeValues)(void *model, const char *terms, int count, const int *ids, double *values);
  /* MOI_MINIMIZE or MOI_MAXIMIZE. MoiSolveCape also maximises for 0, as in CAPE-OPEN's enumeration {MAX, MIN}. */
  int (*GetMINLPObjectiveFunctionType)(void *model, int *sense);
  /* The objective as written, without its LINEAR terms but with its constant. */
  int (*GetMINLPNonlinearObjectiveFunctionValue)(void *model, double *value);
  /* The entries of the objective's gradient, in the order of GetMINLPStructure. */
  int (*GetMINLPObjectiveFunctionDerivativeValues)(void *model, const char *terms, double *values);
  /* 1 where the attribute is not 0. */
  int (*GetMINLPObjectiveFunctionBooleanAttribute)(void *model, const char *name, int *values);
  /* An attribute of whole numbers. */
  int (*GetMINLPObjectiveFunctionIntegerAttribute)(void *model, const char *name, int *values);
  /* An attribute of numbers. */
  int (*GetMINLPObjectiveFunctionDoubleAttribute)(void *model, const char *name, double *values);
  /* An attribute of texts, which the model owns. */
  int (*GetMINLPObjectiveFunctionStringAttribute)(void *model, const char *name, const char **values);
  /* kind is "CONSTRAINT" or "VARIABLE". The Lagrangian is the objective as written, plus each constraint and each
   * variable times its multiplier. */
  int (*SetMINLPLagrangeMultipliers)(void *model, const char *kind, int count, const int *ids, const double *values);
  /* The multipliers that were last set, or the starting ones. */
  int (*GetMINLPLagrangeMultipliers)(void *model, const char *kind, int count, const int *ids, double *values);
  /* The number of entries in a triangle of the Lagrangian's Hessian and, unless rows and cols are NULL, their
   * positions. MOI_ERROR_UNSUPPORTED says that there is no Hessian. */
  int (*GetMINLPHessianStructure)(void *model, int *size, int *rows, int *cols);
  /* Takes a solver's estimate of the Hessian. The library neither calls nor supports it. */
  int (*SetMINLPHessianValues)(void *model, const double *values);
  /* The entries at the current point and multipliers. */
  int (*GetMINLPHessianValues)(void *model, double *values);
} MoiCape;

#ifdef __cplusplus
extern "C" {
#endif

/* The version of the library that is running, such as "0.3.0". */
const char *MoiVersion(void);

/* Creates an environment with no model. MoiFree releases it. */
int MoiCreate(MoiEnv **env);

/* Creates an environment with the same model and options, for another thread. The two share the compiled
 * model, but later changes to one do not reach the other, and they can be freed in any order. */
int MoiClone(MoiEnv *env, MoiEnv **clone);

/* Releases an environment. NULL is fine. From within one of its own callbacks, this does nothing. */
void MoiFree(MoiEnv *env);

/* The message of the last call that failed, or "" if none has. It is never NULL, and is valid until the next
 * call on env. */
const char *MoiLastError(const MoiEnv *env);

/* The row that the last call which failed has blamed: the one without a value or a derivative after
 * MOI_ERROR_EVALUATION. It is index_base - 1 for the objective, and index_base - 2 if no row was to blame. */
int MoiGetErrorRow(MoiEnv *env, int *row);

/* Sets your own number for an absent bound, such as 1e30. MoiGetVarBounds and MoiGetConBounds then give that in place
 * of HUGE_VAL, and any bound that you pass counts as absent from this magnitude on, or from 1e20 if that is less. */
int MoiSetInfinity(MoiEnv *env, double infinity);

/* Sets an option:
 *   "index_base"   the number of the first variable, constraint and line: 1 (the default) or 0
 *   "column_base"  the first offset of MoiGetJacColStructure: 0 (the default) or 1
 *   "objective_row"  1 to have the objective's gradient as a last row of the Jacobian (default 0). That holds for
 *                  EvalJac, EvalJacCols, EvalJacDense and the functions MoiGetJac..., and for no others
 *   "threads"      the most threads that a call may use, the caller's included (default 1)
 *   "vector_path"  a MOI_PATH_ constant (default MOI_PATH_BEST)
 *   "binary_nl"    1 if MoiWriteFile is to write .nl in its binary form (default 0)
 *   "accept_complementarity"  1 if files may have complementarity constraints (default 0); see MoiGetComplements
 *   "accept_sos"   1 if files may have special ordered sets (default 0); see MoiGetSos
 *   "use_means"    1 if a model may be solved with its random variables at their means (default 0)
 * or a limit, beyond which a call gives MOI_ERROR_LIMIT:
 *   "max_size"       the most variables, and the most constraints (default 100,000,000)
 *   "max_entries"    the most entries in a matrix of derivatives (default 500,000,000)
 *   "max_expansion"  how many times its own size an input may unpack to (default 200)
 *   "max_file_mib"   the largest file in MiB, once unpacked (default 8192)
 *   "max_scenarios"  the most scenarios of a deterministic equivalent (default 100,000)
 *
 * Helper threads start when a model is large enough to gain from them, 15 at most, and end with the environment. After
 * a call they look for more work for 2 ms before they sleep. The processor must have the vector path; one that it
 * lacks is ignored in the environment variable MOI_VECTOR_PATH. */
int MoiSetIntOption(MoiEnv *env, const char *name, int value);

/* Gets an option. */
int MoiGetIntOption(MoiEnv *env, const char *name, int *value);

/* The code of the operator with this keyword, in any letter case, or -1 if there is none. */
int MoiOperatorCode(const char *keyword);

/* Loads the nonlinear part of a model, in place of any before it. EnvironPtr is a MoiEnv.
 *
 * The objective and each constraint have a stack machine, a list of lines, whose last line is added to the
 * row's linear part. NlBegin has NumCons + 2 offsets from 0: where the lines of the objective and of each
 * constraint begin, and where the last end. NumStacks is the number of lines, NlBegin[NumCons + 1]; the number
 * of stack machines (all, or those with lines) is accepted too.
 *
 * The other arrays have an item for each line. Oper is its operator. ArgL and ArgR are the kinds of its
 * arguments, in either case: 'X' the variable, 'P' the parameter, or 'V' the earlier line of the same row, whose
 * number is in IndexL or IndexR; 'C' the constant in ValueL or ValueR. A unary operator ignores its right argument.
 * Lines are numbered anew in each row. An array that no line needs may be NULL. */
int LoadNonLinear(void *EnvironPtr,
                  int NumVars,
                  int NumCons,
                  int NumStacks,
                  const int *NlBegin,
                  const int *Oper,
                  const char *ArgL,
                  const char *ArgR,
                  const int *IndexL,
                  const int *IndexR,
                  const double *ValueL,
                  const double *ValueR);

/* Loads the linear part of a model, in place of any before it.
 *
 * Obj has the objective's coefficient of each variable, or is NULL if all are 0. The constraints' matrix comes by
 * columns: ColBegin has NumVars + 1 offsets from 0 into RowIndex and Value, and may be NULL if NumCons is 0.
 * A column's entries may be in any order, and those at the same position are added up. */
int LoadLinear(MoiEnv *env,
               int NumVars,
               int NumCons,
               const double *Obj,
               double ObjConstant,
               const int *ColBegin,
               const int *RowIndex,
               const double *Value);

/* Drops the model, so that one of another size can be loaded. The options stay. */
int MoiClear(MoiEnv *env);

/* Replaces the model by that of a file: AMPL's .nl, MPS, xMPS, OSiL, NOP-2 or .moi, with or without gzip. The
 * content decides the format. A .nl file gets its names from the .row and .col files beside it. */
int MoiReadFile(MoiEnv *env, const char *path);

/* MoiReadFile for the content of a file, which is size bytes long. */
int MoiReadMemory(MoiEnv *env, const void *content, size_t size);

/* Lets the "input" and "call" of NOP-2 files open the files in this folder and below it. At first they are refused.
 * folder may be NULL, or empty, to refuse them again. The paths in a model from memory, or from outside the folder,
 * are relative to the folder. Absolute paths are refused, and so are ".." and symbolic links that lead out. A file may
 * be gzipped. */
int MoiSetInputFolder(MoiEnv *env, const char *folder);

/* Writes the model. The extension decides the format: .nl (with .row and .col beside it), .mps, .xmps, .osil or
 * .moi, and perhaps .gz after it. A file that is already there stays as it is if this fails. */
int MoiWriteFile(MoiEnv *env, const char *path);

/* The whole model as compact bytes with a checksum, which MoiReadMemory takes on any machine and in any later release.
 * They are those of a .moi file, and are valid until the next MoiWriteMemory on env, or its MoiFree. User functions
 * are kept by name, so the reader has to register them first. */
int MoiWriteMemory(MoiEnv *env, const void **content, size_t *size);

/* The number of warnings of the last read, write or import: what it ignored, changed or left out. Those of
 * MoiAddRow, MoiSetRow and MoiSetRowText are added to them. */
int MoiGetWarningCount(MoiEnv *env, int *count);

/* A warning, counted from index_base. The text is valid until the next call on env. */
int MoiGetWarning(MoiEnv *env, int warning, const char **text);

/* Adds a variable after the others, to the loaded model or to a new one. name may be NULL. */
int MoiAddVar(MoiEnv *env, const char *name, int var_type, double lower, double upper);

/* Adds a constraint after the others. Its function is the sum of count terms coefs[k] * x[vars[k]] and of an infix
 * expression, such as "flow^2 + 3*log(x2)". name and infix may be NULL.
 * A comparison such as "x^3 <= 1" is a function with the values 0 and 1, and gives a warning; see MoiAddRelation. */
int MoiAddRow(MoiEnv *env,
              const char *name,
              double lower,
              double upper,
              int count,
              const int *vars,
              const double *coefs,
              const char *infix);

/* Adds a constraint after the others, from a text "a <= b", "a >= b", "a = b" or "l <= a <= u". The sides are infix
 * expressions, and l and u are constant. A constant side becomes a bound on the other. If there is none, the row is
 * a - b, and its bound is 0. name may be NULL. */
int MoiAddRelation(MoiEnv *env, const char *name, const char *text);

/* Another name for MoiAddRelation. name may be NULL. */
int MoiAddConstraint(MoiEnv *env, const char *name, const char *text);

/* Replaces the function of a row, which may be the objective. The function is given as for MoiAddRow.
 * infix may be NULL. */
int MoiSetRow(MoiEnv *env, int row, int count, const int *vars, const double *coefs, const char *infix);

/* Replaces the function of a row, which may be the objective, by a text in MOI_INFIX, MOI_PREFIX or MOI_POSTFIX
 * notation, such as MoiGetRowText writes. */
int MoiSetRowText(MoiEnv *env, int row, int notation, const char *text);

/* Deletes count constraints, which may be in any order. The later ones move up, in the last solution too. If all were
 * added after the model was compiled, as cuts are, it stays compiled. */
int MoiDeleteRows(MoiEnv *env, int count, const int *rows);

/* The number of expressions. An expression is a function that is stored once, however many rows and other expressions
 * use it. They are numbered from index_base, and last until the nonlinear part is replaced. */
int MoiGetExpressionCount(MoiEnv *env, int *count);

/* Adds an expression after the others, from infix text. Later texts refer to it by name or as @1. name may be NULL. */
int MoiAddExpression(MoiEnv *env, const char *name, const char *infix);

/* Adds an expression for each line, after the others. The arrays are those of LoadNonLinear, but 'V' is any earlier
 * expression, also of an earlier call. An array that no line needs may be NULL. */
int MoiAddLines(MoiEnv *env,
                int NumLines,
                const int *Oper,
                const char *ArgL,
                const char *ArgR,
                const int *IndexL,
                const int *IndexR,
                const double *ValueL,
                const double *ValueR);

/* Adds count free variables after the others. names has a line for each, and may be NULL. MoiUpdateVars sets their data. */
int MoiAddVars(MoiEnv *env, int count, const char *names, int var_type);

/* Adds count parameters after the others. names has a line for each, and may be NULL. */
int MoiAddParams(MoiEnv *env, int count, const char *names, const double *values);

/* Adds count constraints after the others. Each is one of these expressions, with its bounds. */
int MoiAddRows(MoiEnv *env, int count, const int *expressions, const double *lower, const double *upper);

/* LoadNonLinear for rows that share their lines. The lines are numbered through, and 'V' is any earlier one. Roots has
 * NumCons + 1 items: the line of the objective and of each constraint, or index_base - 1 for a row without any.
 * An array that no line needs may be NULL. */
int MoiLoadGraph(MoiEnv *env,
                 int NumVars,
                 int NumCons,
                 int NumLines,
                 const int *Roots,
                 const int *Oper,
                 const char *ArgL,
                 const char *ArgR,
                 const int *IndexL,
                 const int *IndexR,
                 const double *ValueL,
                 const double *ValueR);

/* The number of lines that MoiGetGraph gives. */
int MoiGetGraphSize(MoiEnv *env, int *lines);

/* The nonlinear part as MoiLoadGraph takes it, with what several rows share given once. Otherwise it is as
 * MoiGetNonLinear. */
int MoiGetGraph(MoiEnv *env,
                int *Roots,
                int *Oper,
                char *ArgL,
                char *ArgR,
                int *IndexL,
                int *IndexR,
                double *ValueL,
                double *ValueR);

/* Creates an environment with the same variables and parameters, whose constraints are these count expressions. It
 * gives their values, derivatives, enclosures and texts. MoiFree releases it. */
int MoiSelectExpressions(MoiEnv *env, int count, const int *expressions, MoiEnv **part);

/* Creates an environment in which these count parameters are variables, after the others and in this order. Each is
 * free, and starts at its value. Its derivatives include those with respect to the parameters. MoiFree releases it. */
int MoiVaryParams(MoiEnv *env, int count, const int *params, MoiEnv **varied);

/* The number of variables, and of constraints. */
int MoiGetSize(MoiEnv *env, int *NumVars, int *NumCons);

/* The bounds of the variables. An absent bound is -HUGE_VAL or HUGE_VAL, unless MoiSetInfinity says otherwise. */
int MoiGetVarBounds(MoiEnv *env, double *lower, double *upper);

/* Sets the bounds of the variables. A magnitude of 1e20 or more is infinite. */
int MoiSetVarBounds(MoiEnv *env, const double *lower, const double *upper);

/* The bounds of the constraints. An absent bound is -HUGE_VAL or HUGE_VAL, unless MoiSetInfinity says otherwise. */
int MoiGetConBounds(MoiEnv *env, double *lower, double *upper);

/* Sets the bounds of the constraints. A magnitude of 1e20 or more is infinite. */
int MoiSetConBounds(MoiEnv *env, const double *lower, const double *upper);

/* The starting point. It is 0 where none was given. */
int MoiGetStart(MoiEnv *env, double *x);

/* Sets the starting point. */
int MoiSetStart(MoiEnv *env, const double *x);

/* Sets the bounds and the starting values of count variables, at a cost in proportion to those. Any of lower, upper and
 * start may be NULL, to leave its values as they are. */
int MoiUpdateVars(MoiEnv *env,
                  int count,
                  const int *vars,
                  const double *lower,
                  const double *upper,
                  const double *start);

/* The starting multiplier of each constraint, with the sign that the modeler gave it. It is 0 where none was given. */
int MoiGetDualStart(MoiEnv *env, double *y);

/* Sets the starting multipliers. */
int MoiSetDualStart(MoiEnv *env, const double *y);

/* MOI_MINIMIZE or MOI_MAXIMIZE. The objective is evaluated as written either way. */
int MoiGetSense(MoiEnv *env, int *sense);

/* Sets the sense of the objective in use. */
int MoiSetSense(MoiEnv *env, int sense);

/* The type of each variable: MOI_CONTINUOUS, MOI_INTEGER, MOI_BINARY, MOI_SEMICONTINUOUS or MOI_SEMIINTEGER. */
int MoiGetVarTypes(MoiEnv *env, int *types);

/* Sets the type of each variable. The bounds stay as they are. */
int MoiSetVarTypes(MoiEnv *env, const int *types);

/* For solvers of continuous models: gives MOI_ERROR_UNSUPPORTED, with the cause, if the bounds and the rows are not
 * the whole model. That is so with a variable of another type, a gap in a domain, a complementarity constraint or a
 * special ordered set. It is also so with a random variable whose value has not been set, unless the option
 * "use_means" is 1. */
int MoiCheckContinuous(MoiEnv *env);

/* A variable's name in UTF-8, or "" if it has none. It is valid until that name or the model changes. */
int MoiGetVarName(MoiEnv *env, int var, const char **name);

/* Names a variable. Text that is not UTF-8 is taken as Latin-1. */
int MoiSetVarName(MoiEnv *env, int var, const char *name);

/* A row's name in UTF-8, or "" if it has none. It is valid until that name or the model changes. */
int MoiGetRowName(MoiEnv *env, int row, const char **name);

/* Names a row. Text that is not UTF-8 is taken as Latin-1. */
int MoiSetRowName(MoiEnv *env, int row, const char *name);

/* The number of objectives to choose from. A model without one has the constant 0, so this is at least 1. */
int MoiGetObjectiveCount(MoiEnv *env, int *count);

/* The number of the objective in use, counted from index_base. */
int MoiGetObjective(MoiEnv *env, int *objective);

/* Chooses the objective. This changes the Hessian's structure. */
int MoiSetObjective(MoiEnv *env, int objective);

/* The number of suffixes: named numbers that a file attaches to the model, such as scaling factors. */
int MoiGetSuffixCount(MoiEnv *env, int *count);

/* The name and the MOI_SUFFIX_ target of a suffix, counted from index_base. The name is valid until the model
 * or its suffixes change. */
int MoiGetSuffix(MoiEnv *env, int suffix, const char **name, int *target);

/* A suffix's value for each item of its target. It is 0 where none was given. */
int MoiGetSuffixValues(MoiEnv *env, int suffix, double *values);

/* Adds a suffix, or replaces the one with this name and MOI_SUFFIX_ target. It takes a value for each item of the
 * target. */
int MoiSetSuffix(MoiEnv *env, const char *name, int target, const double *values);

/* Adds an objective of weight 1 after the others. Its function is given as for MoiAddRow. The objective in use stays
 * so, unless it is the nameless 0 of a model that has none: that is replaced. name and infix may be NULL. */
int MoiAddObjective(MoiEnv *env,
                    const char *name,
                    int sense,
                    int count,
                    const int *vars,
                    const double *coefs,
                    const char *infix);

/* The weight of each objective. It is 1 where none was given. */
int MoiGetObjectiveWeights(MoiEnv *env, double *weights);

/* Sets a finite weight for each objective. Only MoiCombineObjectives applies them. Smaller models keep them. */
int MoiSetObjectiveWeights(MoiEnv *env, const double *weights);

/* Creates an environment whose only objective is the weighted sum of the objectives. It has the sense of the objective
 * in use, and those of the opposite sense are subtracted. One of weight 0 is left out. MoiFree releases the new
 * environment. Its objective is named weighted_sum, and has no suffixes. */
int MoiCombineObjectives(MoiEnv *env, MoiEnv **combined);

/* The number of lines that MoiGetNonLinear gives. */
int MoiGetNonLinearSize(MoiEnv *env, int *lines);

/* The nonlinear part as LoadNonLinear takes it. Items without a meaning are ' ' or 0. What several rows share is
 * repeated in each. With MoiGetLinear's arrays, these load as the same functions. A row that calls a user function, or
 * has an expectation, is refused. */
int MoiGetNonLinear(MoiEnv *env,
                    int *NlBegin,
                    int *Oper,
                    char *ArgL,
                    char *ArgR,
                    int *IndexL,
                    int *IndexR,
                    double *ValueL,
                    double *ValueR);

/* The number of entries in the constraints' linear part. */
int MoiGetLinearSize(MoiEnv *env, int *count);

/* The linear part as LoadLinear takes it, by columns. */
int MoiGetLinear(MoiEnv *env, double *Obj, double *ObjConstant, int *ColBegin, int *RowIndex, double *Value);

/* The constraints' linear part by rows. RowBegin has NumCons + 1 offsets from 0. */
int MoiGetLinearRows(MoiEnv *env, int *RowBegin, int *ColIndex, double *Value);

/* The number of terms that MoiGetQuadTerms gives for this row. */
int MoiGetQuadSize(MoiEnv *env, int row, int *count);

/* The terms coefs[k] * x[first[k]] * x[second[k]] of a row of class MOI_ROW_QUADRATIC, once it is multiplied out;
 * first[k] >= second[k], and they are sorted. Other rows have none. EvalRowGrad at 0 gives the rest of the row. */
int MoiGetQuadTerms(MoiEnv *env, int row, int *first, int *second, double *coefs);

/* A whole row as text, in MOI_INFIX, MOI_PREFIX or MOI_POSTFIX notation. It is valid until the next call on env. The
 * text holds no interval of an uncertain constant, shows a string that is not UTF-8 as Latin-1, and repeats a shared
 * expression. It shows an expectation as expect(...), which cannot be read back. */
int MoiGetRowText(MoiEnv *env, int row, int notation, const char **text);

/* An entry of the model's header: "name", "source", "description", "fileCreator", "version" or "licence". The
 * text is "" if there is none, and is valid until the next call on env. */
int MoiGetInfo(MoiEnv *env, const char *key, const char **text);

/* Sets an entry of the model's header. */
int MoiSetInfo(MoiEnv *env, const char *key, const char *text);

/* For each constraint, the variable that it complements, or index_base - 1 if it is a plain constraint. Such a
 * constraint must be 0 or more where the variable is at its lower bound, 0 or less at its upper bound, and 0 in
 * between. Its own bounds hold as well. A file may have these only with the option "accept_complementarity". */
int MoiGetComplements(MoiEnv *env, int *vars);

/* Sets the variable that each constraint complements, with index_base - 1 for none. All bounds stay as they are. */
int MoiSetComplements(MoiEnv *env, const int *vars);

/* The number of special ordered sets, and of their members in all. A file may have such sets only with the option
 * "accept_sos", but for a .nl file, which gives them in the suffixes sosno and ref. */
int MoiGetSosSize(MoiEnv *env, int *count, int *members);

/* The special ordered sets. In a set of type 1, at most one member is nonzero, and in one of type 2, at most two
 * neighbours are. Set k has the items of vars and weights from begin[k] up to begin[k + 1], by rising weight. So begin
 * has one more item than types, and starts at 0. */
int MoiGetSos(MoiEnv *env, int *types, int *begin, int *vars, double *weights);

/* Replaces all special ordered sets by count new ones, given as MoiGetSos gives them. The weights put the members in
 * order, and equal weights keep the order that is given. With a count of 0, the arrays may be NULL. If the suffixes
 * sosno and ref gave sets, they are removed. */
int MoiSetSos(MoiEnv *env, int count, const int *types, const int *begin, const int *vars, const double *weights);

/* The sum of the MOI_FEATURE_ flags of the derivatives that this model has. */
int MoiGetFeatures(MoiEnv *env, int *features);

/* The simplest MOI_ROW_ class that a row belongs to, judged by how it is written. A parameter counts as a constant. */
int MoiGetRowClass(MoiEnv *env, int row, int *row_class);

/* The number of entries in the constraints' Jacobian, the linear ones included. */
int MoiGetJacSize(MoiEnv *env, int *count);

/* The row and column of each entry of the Jacobian, sorted by row and then column, without repeats. */
int MoiGetJacStructure(MoiEnv *env, int *rows, int *cols);

/* For each entry of the Jacobian: 1 and its value if that is the same at every point, else 0 and 0.
 * An entry that depends on a parameter does not count as constant. Ask again after any edit. */
int MoiGetJacConstants(MoiEnv *env, int *constant, double *values);

/* The Jacobian by compressed columns: NumVars + 1 offsets from "column_base", and the row of each entry. Rows increase
 * within a column. */
int MoiGetJacColStructure(MoiEnv *env, int *ColBegin, int *rows);

/* MoiGetJacConstants in the order of MoiGetJacColStructure. */
int MoiGetJacColConstants(MoiEnv *env, int *constant, double *values);

/* The number of entries in the lower triangle of the Lagrangian's Hessian. */
int MoiGetHessSize(MoiEnv *env, int *count);

/* The row and column of each entry of that triangle, sorted by row and then column, without repeats. */
int MoiGetHessStructure(MoiEnv *env, int *rows, int *cols);

/* The number of variables in one row, which may be the objective. */
int MoiGetRowSize(MoiEnv *env, int row, int *count);

/* The variables of one row, in order. */
int MoiGetRowStructure(MoiEnv *env, int row, int *cols);

/* MoiGetJacConstants for the variables of one row. */
int MoiGetRowConstants(MoiEnv *env, int row, int *constant, double *values);

/* The objective's value. */
int EvalF(MoiEnv *env, const double *x, double *f);

/* The objective's gradient, with an item for each variable. */
int EvalGrad(MoiEnv *env, const double *x, double *grad);

/* The constraints' values. */
int EvalCons(MoiEnv *env, const double *x, double *g);

/* The Jacobian's entries, in the order of MoiGetJacStructure. */
int EvalJac(MoiEnv *env, const double *x, double *values);

/* The Jacobian's entries, in the order of MoiGetJacColStructure. */
int EvalJacCols(MoiEnv *env, const double *x, double *values);

/* The Jacobian as a dense array by columns, as Fortran's values(leading, NumVars). The leading dimension is at
 * least NumCons; items below row NumCons are left alone. */
int EvalJacDense(MoiEnv *env, const double *x, double *values, int leading);

/* The Jacobian times v, without forming the Jacobian. v has NumVars items, and product has NumCons. */
int EvalJacVec(MoiEnv *env, const double *x, const double *v, double *product);

/* The Jacobian's transpose times w, without forming the Jacobian. w has NumCons items, and product has NumVars.
 * Rows whose weight is 0 have no effect. */
int EvalJacTransVec(MoiEnv *env, const double *x, const double *w, double *product);

/* The Hessian of sigma times the objective plus mu[i] times each constraint, in the order of
 * MoiGetHessStructure. Rows whose weight is 0 have no effect. */
int EvalHess(MoiEnv *env, const double *x, double sigma, const double *mu, double *values);

/* That Hessian times v, without forming the Hessian. v and product have NumVars items. If it is repeated at one point
 * with the same weights, a Hessian that is small compared with the model is formed after all, which may change the
 * last digits. */
int EvalHessVec(MoiEnv *env, const double *x, double sigma, const double *mu, const double *v, double *product);

/* One row's value, at a cost in proportion to that row. The row may be the objective. If many rows are asked for in
 * turn, all are evaluated at once and kept, which may change the last digits. A row never fails because another does.
 * EvalRows is faster still. */
int EvalRow(MoiEnv *env, int row, const double *x, double *value);

/* One row's value, and its gradient in the order of MoiGetRowStructure, at a cost in proportion to that row. */
int EvalRowGrad(MoiEnv *env, int row, const double *x, double *value, double *grad);

/* The values of `num_rows` rows and their gradients, one after the other. The objective may be among them. A long
 * list costs about as much as EvalCons and EvalJac, and a short one as much as its rows. `grads` may be NULL.
 *
 * If `nonlinear_only` is not 0, the entries that MoiGetRowConstants marks as constant are left out: a gradient has
 * only the other partials, and a value is that with the constant entries' variables at 0.
 *
 * Where a row fails, its results are NaN, and those of the others are still complete; the status is then
 * MOI_ERROR_EVALUATION, with the message of the first such row. */
int EvalRows(MoiEnv *env,
             int num_rows,
             const int *rows,
             const double *x,
             int nonlinear_only,
             double *values,
             double *grads);

/* Any of the results of EvalF, EvalGrad, EvalCons, EvalJac and EvalHess at one point, with the same bits. The point
 * is taken in and checked only once, which is much of the time on a small model.
 *
 * An output that is NULL is not computed. Only `hess` uses `sigma` and `mu`, which may be NULL without it. If
 * one of those calls would fail, this fails as that does. */
int EvalAll(MoiEnv *env,
            const double *x,
            double sigma,
            const double *mu,
            double *f,
            double *grad,
            double *g,
            double *jac,
            double *hess);

/* The results of EvalF, EvalGrad, EvalCons and EvalJac at many points. On a small model this is several times as
 * fast as a loop over the points, whose results it matches up to rounding.
 *
 * Each array has all items of the first point, then those of the next. An output that is NULL is not computed.
 * Where a point fails, all its results are NaN, and those of the others are still complete; the status is then
 * MOI_ERROR_EVALUATION, with the message of the first such point.
 *
 * A model with parameters or user functions is evaluated a point at a time. Another number of points, or another
 * choice of outputs, may allocate again. */
int EvalBatch(MoiEnv *env, int points, const double *x, double *f, double *grad, double *g, double *jac);

/* Encloses the objective and the constraints over a box: their exact and their computed values, at all points of the
 * box where they have any and nothing in them is infinite. Bounds may be infinite. A row that is shown to have no
 * value anywhere in the box gets a lower bound of HUGE_VAL and an upper bound of -HUGE_VAL. */
int EvalInterval(MoiEnv *env,
                 const double *x_lower,
                 const double *x_upper,
                 double *f_lower,
                 double *f_upper,
                 double *g_lower,
                 double *g_upper);

/* Encloses the objective's exact gradient over a box, with an item for each variable. Where a function jumps, as
 * FLOOR does, its derivatives do not show it. */
int EvalGradInterval(MoiEnv *env, const double *x_lower, const double *x_upper, double *lower, double *upper);

/* The same for the Jacobian's entries, in the order of MoiGetJacStructure. */
int EvalJacInterval(MoiEnv *env, const double *x_lower, const double *x_upper, double *lower, double *upper);

/* EvalInterval for one row, at a cost in proportion to that row. The row may be the objective. */
int EvalRowInterval(MoiEnv *env,
                    int row,
                    const double *x_lower,
                    const double *x_upper,
                    double *value_lower,
                    double *value_upper);

/* Encloses one row's exact gradient, in the order of MoiGetRowStructure. */
int EvalRowGradInterval(MoiEnv *env,
                        int row,
                        const double *x_lower,
                        const double *x_upper,
                        double *lower,
                        double *upper);

/* Narrows a box, such as that of MoiGetVarBounds, to the points that can be feasible: of the variables' types, and
 * within tolerance of the constraints' bounds. If it proves that there is no such point, infeasible gets 1 and the box
 * stays as it was; else infeasible gets 0. A semi-continuous variable may also be 0, before and after. */
int MoiTightenBounds(MoiEnv *env, double tolerance, double *lower, double *upper, int *infeasible);

/* MoiTightenBounds for a branch-and-bound. A point whose objective is worse than cutoff counts as infeasible; an
 * infinite cutoff is none. The work is limited to about so many sweeps over the whole model; MoiTightenBounds has 100.
 *
 * If num_changed is not negative, the box was tight until the bounds of these variables changed. The call then costs in
 * proportion to the rows that this reaches, and to the objective if there is a cutoff. ending gets a MOI_BOX_ constant. */
int MoiTightenBox(MoiEnv *env,
                  double tolerance,
                  double cutoff,
                  double sweeps,
                  int num_changed,
                  const int *changed,
                  double *lower,
                  double *upper,
                  int *ending);

/* The number of intervals that a variable may lie in and, unless lower and upper are NULL, their bounds, in order.
 * There are several only if its file gives a set with gaps, which stay when the bounds are set. */
int MoiGetVarDomain(MoiEnv *env, int var, int *count, double *lower, double *upper);

/* The same for a constraint. Again lower and upper may be NULL. */
int MoiGetConDomain(MoiEnv *env, int row, int *count, double *lower, double *upper);

/* Makes a function an operator. Infix texts and the imported functions of files refer to it by name, so it is
 * registered before they are read. Unless code is NULL, it gets the operator's code for LoadNonLinear, whose lines
 * have at most two arguments. An arity of -1 is any number. With has_hessian 0, a model that calls the function has no
 * second derivatives. The function stays when the model is replaced, and environments made from env share it. user
 * may be NULL.
 *
 * Each call in the model runs the function once for each point and order of derivative. */
int MoiRegisterFunction(MoiEnv *env,
                        const char *name,
                        int arity,
                        int has_hessian,
                        MoiFunction callback,
                        void *user,
                        int *code);

/* MoiRegisterFunction for a function whose arguments may be strings, which count in its arity. It has no code, as the
 * lines of LoadNonLinear have no strings. user may be NULL. A string's bytes reach it unchanged. A call with more than
 * 16 arguments allocates, as does that of an imported function. */
int MoiRegisterStringFunction(MoiEnv *env,
                              const char *name,
                              int arity,
                              int has_hessian,
                              MoiStringFunction callback,
                              void *user);

/* Loads a shared library that was written for AMPL's funcadd.h, and makes its functions user functions. One whose name
 * is taken is left out, with a warning. This runs the library's code, so the caller must trust it as it does its own.
 * With thread_safe 0, threads take turns, so that no two are ever inside such libraries at once.
 *
 * There is no search, so a bare name is in the working directory. A folder stands for the amplfunc.dll in it. A
 * function is left out if its value is random or a string, or if it assigns to its arguments. A wrong number of
 * arguments, or a string for a function that takes none, is refused when the model is read. The arrays of derivatives
 * arrive as zeros, and dig marks the arguments that depend on no variable.
 *
 * Environments share a library's set-up. Its AtReset functions run when the last of them is freed, and its AtExit
 * functions when the process ends or libmoi is unloaded. Tempmem, Qsortv, getenv, strtod and stdio work, in the C
 * locale. printf is the C library's, so %.g gives one digit, where ASL's gives all. The random seed is 1, and table
 * handlers are ignored. */
int MoiImportFunctions(MoiEnv *env, const char *path, int thread_safe);

/* Adds a parameter after the others: a constant that can change without compiling. Infix texts refer to it by name
 * or as $1, and LoadNonLinear as an argument of kind 'P'. name may be NULL. */
int MoiAddParam(MoiEnv *env, const char *name, double value);

/* The number of parameters. */
int MoiGetParamCount(MoiEnv *env, int *count);

/* The value of each parameter. It is NaN where a file has left it unknown. */
int MoiGetParams(MoiEnv *env, double *values);

/* Sets all parameters. For random variables, this or MoiSetParam chooses a scenario. Clones, smaller models and .moi
 * files keep that choice, but .moi files do not keep the option "use_means". */
int MoiSetParams(MoiEnv *env, const double *values);

/* Sets one parameter. */
int MoiSetParam(MoiEnv *env, int param, double value);

/* Sets count parameters, at a cost in proportion to those. */
int MoiUpdateParams(MoiEnv *env, int count, const int *params, const double *values);

/* A parameter's name, or "" if it has none. It is valid until the next call on env. */
int MoiGetParamName(MoiEnv *env, int param, const char **name);

/* A parameter's MOI_PARAM_ kind, and its stage in a multistage program. */
int MoiGetParamKind(MoiEnv *env, int param, int *kind, int *stage);

/* The number of arguments of a parameter's distribution; those arguments, unless values is NULL; and its name, or ""
 * if it has none. An argument that is unknown is NaN. The name is valid until the next call on env. */
int MoiGetDistribution(MoiEnv *env, int param, int *count, double *values, const char **name);

/* A parameter's covariance with each parameter. It is 0 where no covariance matrix gives it. */
int MoiGetCovariances(MoiEnv *env, int param, double *values);

/* The highest stage among a row's variables and random variables, or 0 if it has none. The stages of the variables are
 * the suffix "stage". */
int MoiGetRowStage(MoiEnv *env, int row, int *stage);

/* Creates an environment whose model is the deterministic equivalent of a stochastic program. It has a copy of each
 * variable and each constraint for each node of the scenario tree at its stage, and the expected objective.
 * Discrete distributions are exact. The normal variables of a stage take so many equally likely values as branches
 * says; with 0, they make about 1000 scenarios in all. seed decides how the values of several are paired.
 * The first copy of each variable, constraint and parameter keeps its number, so the first stage is where it was. The
 * suffixes "origin", "node" and "probability" tell what each copy stands for. The new environment has warnings of its
 * own, and MoiFree releases it.
 *
 * branches must exceed the number of a stage's normal variables. With 0, samples shrink where discrete variables would
 * take the total beyond 10,000 scenarios, but keep at least 8 points, and 2 for each variable. A random variable that
 * no row uses is left out, unless it is correlated with one that is used. A value that was set counts only for one
 * without a known distribution, with a warning. There is also a warning if no variable is chosen before the first
 * random variable is known. Correlated discrete variables, a normal integer, and a covariance matrix that is not
 * semidefinite are refused. "max_size" and "max_expansion" apply to the result.
 *
 * A copy has its original's type, bounds, gaps, start, suffixes, sets and complementarity. Further copies follow the
 * first ones, those of each original together. "origin" counts from 1. "node" is the number after @ in a name, or 0 in
 * the first stage; the nodes of a parent follow each other, and all parents in a stage have equally many. The
 * problem's suffix "scenarios" counts the scenarios. xi@7 is a plain parameter, with the value of xi at node 7. */
int MoiDeterministicEquivalent(MoiEnv *env, int branches, int seed, MoiEnv **equivalent);

/* Creates an environment whose model has count variables fixed at these values, and is simplified. Its rows are the
 * same, and its variables are the others, in order. Unless it is NULL, kept gets the number that each of those
 * NumVars - count has in env. MoiFree releases the new environment.
 *
 * A product with a fixed 0 is 0 even where its other factor has no value, and so is a fixed 0 over a variable
 * expression. A constraint that complements a fixed variable becomes a plain one, with the bounds that the value calls
 * for. A member of a special ordered set that is fixed at 0 leaves it; in type 2, a new set of type 1 keeps its
 * neighbours apart. Any other value bounds the members that must then be 0. The values are not checked against bounds,
 * types or sets. */
int MoiFixVars(MoiEnv *env, int count, const int *vars, const double *values, MoiEnv **reduced, int *kept);

/* Creates an environment whose model has all variables, but only these count rows. Its constraints are in this order.
 * Unless the objective is among the rows, it is 0. MoiFree releases the new environment. A constraint keeps the
 * variable that it complements, and all special ordered sets stay. */
int MoiSelectRows(MoiEnv *env, int count, const int *rows, MoiEnv **part);

/* Divides the constraints into so many runs that cost about the same to evaluate. begin gets parts + 1 offsets from 0:
 * where each run begins, and where the last ends. The cost is estimated from their operators. */
int MoiSplitRows(MoiEnv *env, int parts, int *begin);

/* The name and version of the Ipopt that solves with the present options, such as "Ipopt 3.14.19". It is the shared
 * library that the environment variable MOI_IPOPT names. Without that, it is the one that comes with libmoi, or else
 * the system's, or else that of the active conda environment. If there is none, this and the calls that need a solver
 * give MOI_ERROR_UNSUPPORTED. The text is valid until the next call on env. */
int MoiGetSolverVersion(MoiEnv *env, const char **text);

/* Sets any of Ipopt's options, whatever its type, or one of these:
 *   "solver"          "bundled" for the Ipopt that comes with libmoi, "ipopt" for an installed one, or "auto"
 *   "extra_rounds"    "no" ends a solve after Ipopt's first run, also if the result fails its check
 *   "relax_integers"  "yes" solves the continuous relaxation of a model that would otherwise be refused
 *   "warm_start"      "yes" stays close to the point of MoiSetStart, and uses the duals of MoiSetDualStart
 * Ipopt prints nothing unless "print_level" is set or it reads a file of options. The options outlast the model. Each
 * is checked at once. Only a solve reads ipopt.opt. */
int MoiSetSolverOption(MoiEnv *env, const char *name, const char *value);

/* MoiSetSolverOption for a number, whole or not. */
int MoiSetSolverNumber(MoiEnv *env, const char *name, double value);

/* Gives an option of the solver its default again. An option of Ipopt that has never been set gives
 * MOI_ERROR_ARGUMENT, as it cannot be told from a misspelt one. */
int MoiResetSolverOption(MoiEnv *env, const char *name);

/* Looks for a local optimum with Ipopt, from the model's starting point. The status is MOI_OK however the search
 * ends; outcome gets a MOI_OUTCOME_ constant. progress and user may be NULL.
 *
 * The result is checked as by MoiCheckSolution. If it fails, or Ipopt has failed, the solve goes on from there in a
 * few more rounds, within the limits on iterations and time. Only a point that passes is MOI_OUTCOME_OPTIMAL.
 *
 * It refuses what MoiCheckContinuous does, unless "relax_integers" lifts that, and names a parameter that has no
 * value. The dual infeasibility that progress gets is as Ipopt has scaled it.
 *
 * If a value or a derivative is missing at the start, the solve starts once more. Each variable x under an operator
 * that failed moves into the domain by about 0.01, and at most about 0.1, times max(|x|, 1). For a user function or
 * MoiSolveCape, 16 fixed directions are tried instead. The model's own start stays as it is. */
int MoiSolve(MoiEnv *env, MoiProgress progress, void *user, int *outcome);

/* MoiSolve from a point and its multipliers, with the signs of MoiGetSolution. If x is NULL, all three are those of the
 * last solve; bounds and parameters may have changed since. Otherwise duals that are NULL are 0, and reduced costs
 * that are NULL or NaN follow from the duals. progress and user may be NULL. */
int MoiSolveFrom(MoiEnv *env,
                 const double *x,
                 const double *duals,
                 const double *reduced_costs,
                 MoiProgress progress,
                 void *user,
                 int *outcome);

/* MoiSolve for a model that the caller presents as a table; env needs no model of its own. The last point and
 * multipliers are set in the table's model, and MoiGetSolution then has the table's sizes. Without a Hessian, Ipopt
 * uses a quasi-Newton method. progress and user may be NULL.
 *
 * It needs the methods for the size, structure, bounds, sense, the variables' values and types, and the nonlinear
 * values and derivatives, as far as the model has such items. It needs the derivatives of fixed variables too. The
 * other methods may be missing. There is no Hessian if its methods or SetMINLPLagrangeMultipliers are missing or give
 * MOI_ERROR_UNSUPPORTED. MOI_ERROR_EVALUATION makes Ipopt shorten its step. */
int MoiSolveCape(MoiEnv *env, const MoiCape *cape, MoiProgress progress, void *user, int *outcome);

/* The point where the last solve ended. Any output may be NULL. In either sense, a constraint's dual or a variable's
 * reduced cost is the objective's gain for each unit that its active bound rises. It describes the model as it
 * was then, and outlasts new bounds, types, sense, starting values, parameter values and options. It also outlasts
 * added rows, whose duals are 0, added variables, which are at their start, and MoiDeleteRows. Any other change to a
 * function drops it. A fixed variable's reduced cost is NaN if one of its rows has no finite gradient. */
int MoiGetSolution(MoiEnv *env, double *objective, double *x, double *duals, double *reduced_costs);

/* The last solve's number of iterations, and how it ended in words. The text is valid until the next call on env. */
int MoiGetSolveReport(MoiEnv *env, int *iterations, const char **text);

/* Why the last solve's result may mean little although it passes its check: a warning on each line, or "" if there is
 * none. The text is valid until the next call on env. */
int MoiGetSolveWarnings(MoiEnv *env, const char **text);

/* Checks whether any solver's point is a local optimum, in the model's own units. It needs no solver, and refuses what
 * MoiCheckContinuous does. The multipliers have the signs of MoiGetSolution. Duals that are NULL are 0, and reduced
 * costs that are NULL or NaN follow from the duals.
 *
 * figures gets four numbers: for feasibility, stationarity, complementarity and curvature. Each is 0 at an optimum, and
 * passes up to 1e-6; the manual defines them. That for curvature is NaN, and passes, if there is no Hessian. If all
 * pass, passed gets 1 and text the warnings, as of MoiGetSolveWarnings. Otherwise passed gets 0, and text says which
 * check fails, and where. The text is valid until the next call on env. */
int MoiCheckSolution(MoiEnv *env,
                     const double *x,
                     const double *duals,
                     const double *reduced_costs,
                     double *figures,
                     int *passed,
                     const char **text);

/* The derivatives of an optimum with respect to num_params parameters, as its active constraints and bounds stay
 * active. x, duals and reduced_costs are as for MoiCheckSolution, so the last two may be NULL. d_objective gets the
 * objective's num_params derivatives. d_x gets those of the first of vars, then those of the next. d_duals gets those of
 * the duals of cons, likewise. The time grows with the lesser of num_params and num_vars + num_cons.
 *
 * The status is MOI_ERROR_EVALUATION if the point is no optimum, or the derivatives do not exist: a bound is active
 * without a multiplier, the active constraints are dependent, or the optimum is flat or at a kink. The message says which. */
int MoiGetSensitivity(MoiEnv *env,
                      const double *x,
                      const double *duals,
                      const double *reduced_costs,
                      int num_params,
                      const int *params,
                      int num_vars,
                      const int *vars,
                      int num_cons,
                      const int *cons,
                      double *d_objective,
                      double *d_x,
                      double *d_duals);

/* The covariance of count variables of a fit, as count * count items. It comes from the inverse of the Hessian along
 * the active constraints, so a variable on its bound has none. With observations 0, the objective is a log-likelihood to
 * maximise, or its negative to minimise. Otherwise it is a multiple of the sum of so many squared residuals, which also
 * give the variance of the noise. duals and reduced_costs may be NULL. The errors are those of MoiGetSensitivity. */
int MoiGetFitCovariance(MoiEnv *env,
                        const double *x,
                        const double *duals,
                        const double *reduced_costs,
                        int observations,
                        int count,
                        const int *vars,
                        double *covariance);

/* Looks for what keeps the model from being solved, at x, or at its start if x is NULL. It solves the model and parts of
 * it with the solver's options, and does the rest if there is no solver. count gets the number of findings. text gets a
 * line that says how the solve ended and what was not looked for, and is valid until the next call on env.
 *
 * It ends with what it has after so many seconds, or when progress asks for that. Then complete gets 0, and else 1.
 * progress gets the number of its earlier calls, and NaN for the rest. progress and user may be NULL. */
int MoiDiagnose(MoiEnv *env,
                const double *x,
                double seconds,
                MoiProgress progress,
                void *user,
                int *count,
                int *complete,
                const char **text);

/* One finding of the last MoiDiagnose, the gravest first. kind gets a MOI_FINDING_ constant, and severity a
 * MOI_SEVERITY_ one. proved gets 1 if it holds at every point, and else 0. num_rows and num_vars get the sizes for
 * MoiGetFindingItems. text gets a few lines, and is valid until the next call on env. */
int MoiGetFinding(MoiEnv *env,
                  int finding,
                  int *kind,
                  int *severity,
                  int *proved,
                  int *num_rows,
                  int *num_vars,
                  const char **text);

/* The rows and the variables of a finding, in order. The objective may be among the rows. */
int MoiGetFindingItems(MoiEnv *env, int finding, int *rows, int *vars);

/* Declares an option of your solver, for MoiStartAmpl. kind is a MOI_OPTION_ constant, and initial the default as text.
 * description is for the flag -=. */
int MoiDeclareOption(MoiEnv *env, const char *name, int kind, const char *initial, const char *description);

/* Follows the command line of an AMPL solver: [-s] STUB [-AMPL] [NAME=VALUE ...], -v, -= or -?. It takes options from
 * the environment variable NAME_options and then from the arguments, and reads STUB.nl. With -AMPL it first imports the
 * functions that ampl_funclibs or AMPLFUNC names. It handles the options objno, version and wantsol, and the limits.
 *
 * arguments has one on each line, without the program's name. If it is NULL or empty, they are those of the process,
 * which are known with glibc, on macOS and on Windows. has_model gets 1 if a model was read, and 0 if the arguments
 * ask only for text. Either way, print the whole lines that text gets. It is valid until the next call on env. */
int MoiStartAmpl(MoiEnv *env,
                 const char *name,
                 const char *version,
                 const char *arguments,
                 int *has_model,
                 const char **text);

/* The value of a declared option of the kind MOI_OPTION_INTEGER or MOI_OPTION_REAL. */
int MoiGetOptionNumber(MoiEnv *env, const char *name, double *value);

/* The value of any declared option, as it was given. The text is valid until the next call on env. */
int MoiGetOptionText(MoiEnv *env, const char *name, const char **text);

/* Sets a suffix for MoiWriteSolution, as MoiSetSuffix does for the model. */
int MoiSetSolutionSuffix(MoiEnv *env, const char *name, int target, const double *values);

/* Answers the call that MoiStartAmpl has followed: it writes STUB.sol, if that was asked for. Variables and rows that
 * you have added are left out, and a deleted row's dual is 0.
 * result_code is AMPL's solve_result_num: from 0 for solved, 100 for solved with doubts,
 * 200 for infeasible, 300 for unbounded, 400 for a limit, and 500 for a failure. The duals have the signs of
 * MoiGetSolution. x and duals may be NULL. Print the whole lines that text gets; it is valid until the next call on env. */
int MoiWriteSolution(MoiEnv *env,
                     const char *report,
                     int result_code,
                     const double *x,
                     const double *duals,
                     const char **text);

/* Fills a table with methods that work on a copy of the model. Its LINEAR entries are those that are the same at
 * every point, and its attributes are its suffixes. MoiFreeCape releases it. It refuses a model with a parameter or a
 * random variable that MoiSolve would want set, as those of the copy cannot be. */
int MoiCreateCape(MoiEnv *env, MoiCape *cape);

/* Releases a table that MoiCreateCape has filled, and empties it. NULL and an empty table are fine. From within
 * one of its own methods, this does nothing. */
void MoiFreeCape(MoiCape *cape);

#ifdef __cplusplus
}
#endif

#endif  /* MOI_H */
