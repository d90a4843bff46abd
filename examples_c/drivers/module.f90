! Loads the example of the MOI paper through the moi module, and solves it with Ipopt.
module iteration_log
  use moi
  implicit none
contains
  integer(c_int) function show(user, iteration, objective, primal_infeasibility, dual_infeasibility) bind(c)
    type(c_ptr), value :: user
    integer(c_int), value :: iteration
    real(c_double), value :: objective, primal_infeasibility, dual_infeasibility
    integer(c_int), pointer :: most
    call c_f_pointer(user, most)
    print "(i4, 3es16.7)", iteration, objective, primal_infeasibility, dual_infeasibility
    show = merge(1, 0, iteration >= most)
  end function
end module

program solve_paper
  use iteration_log
  implicit none
  real(c_double), parameter :: none = 1d20
  real(c_double) :: figures(4)
  integer(c_int) :: passed
  type(c_ptr) :: env = c_null_ptr
  integer(c_int), target :: most = 100
  integer(c_int) :: outcome, iterations
  real(c_double) :: f, x(2), duals(2)
  character(:), allocatable :: report

  call check(MoiCreate(env))
  ! sin(x1) + x1 x2, nothing, and 4 ln(x1 x2); then 2 x2, x1 + x2, and x1.
  call check(LoadNonLinear(env, 2, 2, 6, [0, 3, 3, 6], [OpSIN, OpMUL, OpADD, OpMUL, OpLOG, OpMUL], "XXVXVV", " XVX C", &
                           [1, 1, 1, 1, 1, 2], [0, 2, 2, 2, 0, 0], ValueR=[0d0, 0d0, 0d0, 0d0, 0d0, 4d0]))
  call check(LoadLinear(env, 2, 2, [0d0, 2d0], 0d0, [0, 2, 3], [1, 2, 1], [1d0, 1d0, 1d0]))
  call check(MoiSetVarBounds(env, [0d0, 0d0], [none, none]))
  call check(MoiSetConBounds(env, [-none, 1d0], [4d0, none]))
  call check(MoiSetStart(env, [1d0, 1d0]))

  call check(MoiSetSolverOption(env, "tol", "1d-10"))
  call check(MoiSolve(env, c_funloc(show), c_loc(most), outcome))
  call check(MoiGetSolveReport(env, iterations, report))
  call check(MoiGetSolution(env, f, x, duals))
  print "(a)", report
  call check(MoiCheckSolution(env, x, duals, figures=figures, passed=passed, text=report))
  if (passed == 0) stop 2
  print "(a, *(f14.9))", "objective =", f
  print "(a, *(f14.9))", "x =", x
  print "(a, *(f14.9))", "duals =", duals
  call MoiFree(env)
  if (outcome /= MOI_OUTCOME_OPTIMAL) stop 1
contains
  subroutine check(status)
    integer(c_int), intent(in) :: status
    if (status == MOI_OK) return
    print "(2a)", "error: ", MoiLastError(env)
    stop 1
  end subroutine
end program
