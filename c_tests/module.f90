! The moi module: texts in and out, optional arguments, and arrays of two dimensions.
program test
  use moi
  implicit none
  type(c_ptr) :: env = c_null_ptr
  type(MoiCape) :: cape
  character(40) :: path = "examples_c/paper.nl"
  character(:), allocatable :: text
  integer :: n, m, partners(3)
  real(c_double) :: jacobian(3, 2) = 9, f(2)

  call must(MoiVersion() == MOI_VERSION, "version")
  call must(MoiOperatorCode("sin") == OpSIN, "operator")
  call must(MoiCreate(env) == MOI_OK, "create")
  call must(MoiLastError(env) == "", "no error")
  call must(MoiGetVarName(env, 1, text) == MOI_ERROR_NO_MODEL, "status")
  call must(MoiLastError(env) == "no model is loaded" .and. len(text) == 0, "message")
  call must(MoiReadFile(env, path) == MOI_OK, "blanks after a path")
  call must(MoiGetSize(env, n, m) == MOI_OK, "size")
  call must(n == 2 .and. m == 2, "sizes")
  call must(MoiGetRowText(env, 2, MOI_INFIX, text) == MOI_OK, "row text")
  call must(text == "x1 + x2", text)
  call must(EvalJacDense(env, [1d0, 2d0], jacobian, 3) == MOI_OK, "dense")
  call must(all(abs(jacobian - reshape([5, 1, 9, 2, 1, 9], [3, 2])) < 1d-14), "Jacobian")
  call must(EvalBatch(env, 2, [1d0, 2d0, 2d0, 1d0], f) == MOI_OK, "batch")
  call must(all(abs(f - [sin(1d0) + 6, sin(2d0) + 4]) < 1d-14), "objectives")
  call must(EvalAll(env, [2d0, 1d0], 1d0, f=f(1)) == MOI_OK, "some results")
  call must(abs(f(1) - (sin(2d0) + 4)) < 1d-14, "that objective")
  call must(MoiAddVar(env, var_type=MOI_CONTINUOUS, lower=0d0, upper=1d0) == MOI_OK, "no name")
  call must(MoiAddRow(env, lower=0d0, upper=1d0, count=1, vars=[3], coefs=[2d0]) == MOI_OK, "no infix")
  call must(MoiSetRow(env, 0, 0, infix="x1*x3") == MOI_OK, "no linear terms")
  call must(EvalF(env, [2d0, 1d0, 4d0], f(1)) + EvalRow(env, 3, [2d0, 1d0, 4d0], f(2)) == MOI_OK, "new rows")
  call must(all(abs(f - 8) < 1d-14), "their values")
  call must(MoiAddConstraint(env, text="x1 + x3 <= 7") == MOI_OK, "a constraint without a name")
  call must(MoiSetRowText(env, 4, MOI_PREFIX, "SUB x3 x1") == MOI_OK, "prefix text")
  call must(EvalRow(env, 4, [2d0, 1d0, 4d0], f(1)) == MOI_OK, "its row")
  call must(abs(f(1) - 2) < 1d-14, "its value")
  call must(MoiSetInputFolder(env) == MOI_OK, "no folder")
  call must(MoiCreateCape(env, cape) == MOI_OK, "table")
  call must(c_associated(cape%GetMINLPHessianValues), "last method")
  call MoiFreeCape(cape)
  call must(MoiSetComplements(env, [0, 3, 0]) == MOI_OK, "set pairs")
  call must(MoiGetComplements(env, partners) == MOI_OK, "get pairs")
  call must(all(partners == [0, 3, 0]), "partners")
  call must(MoiSetSos(env, 1, [2], [0, 3], [3, 1, 2], [1d0, 2d0, 3d0]) == MOI_OK, "set")
  call must(MoiGetSosSize(env, n, m) == MOI_OK, "size of the sets")
  call must(n == 1 .and. m == 3, "members")
  call must(MoiClear(env) == MOI_OK, "clear")
  call must(MoiLoadGraph(env, 1, 1, 2, [2, 1], [OpSQR, OpSQR], "XV", IndexL=[1, 1]) == MOI_OK, "shared lines")
  call must(MoiAddExpression(env, "cube", "x1^3") == MOI_OK, "expression")
  call must(MoiAddLines(env, 1, [OpNEG], "V", IndexL=[1]) == MOI_OK, "a line")
  call must(MoiAddRows(env, 1, [2], [0d0], [1d0]) == MOI_OK, "its row")
  call must(EvalCons(env, [3d0], f) == MOI_OK, "shared rows")
  call must(all(abs(f - [9, -27]) < 1d-14), "shared values")
  call MoiFree(env)
contains
  subroutine must(holds, what)
    logical, intent(in) :: holds
    character(*), intent(in) :: what
    if (.not. holds) error stop what
  end subroutine
end program
