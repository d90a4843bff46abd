g3 1 1 0	# defined variables, two objectives, discrete variables, suffixes, duals
 3 2 2 1 1
 2 2
 0 0
 2 2 2
 0 0 0 1
 1 0 1 0 0
 5 4
 0 0
 1 0 0 0 0
S0 1 priority
1 7
S5 1 scaling_factor
0 0.25
V3 1 0	# 2 v0 + v0 v1
0 2
o2
v0
v1
C0
o39
v3
C1
o54
3
v3
o5
v1
n3
n-1.5
O0 0
o5
v3
n2
O1 1
o44
v0
d1
1 -2.5
x2
0 2
1 3
r
0 -1 8.5
4 6
b
2 0.5
1 10
0 0 1
k2
2
4
J0 3
0 0
1 0
2 -4
J1 2
0 0.5
1 0
G0 3
0 0
1 0
2 1
G1 1
0 0
