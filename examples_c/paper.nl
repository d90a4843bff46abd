g3 1 1 0	# the example of the MOI paper
 2 2 1 0 0	# variables, constraints, objectives, ranges, equations
 1 1	# nonlinear constraints, objectives
 0 0	# network constraints
 2 2 2	# nonlinear variables in constraints, objectives, both
 0 0 0 1	# network variables, functions, arithmetic, flags
 0 0 0 0 0	# discrete variables
 4 2	# entries in the Jacobian, in gradients
 0 0	# longest names
 0 0 0 0 0	# defined variables
C0	# 4 ln(x1 x2)
o2
n4
o43
o2
v0
v1
C1
n0
O0 0	# sin(x1) + x1 x2
o0
o41
v0
o2
v0
v1
x2
0 1
1 2
r
2 1
1 4
b
2 0
2 0
k1
2
J0 2
0 1
1 0
J1 2
0 1
1 1
G0 2
0 0
1 2
