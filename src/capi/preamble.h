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
