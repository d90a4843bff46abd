* Fixed form: the names have spaces.
NAME          mélange
OBJSENSE
    MAX
OBJNAME
    net gain
ROWS
 N  spare
 N  net gain
 L  at most   $capacity of the line
 G  at least
 E  up
 E  down
COLUMNS
    RHS       net gain  1.5            at most   1D1
    RHS       spare     1
    MARKER    'MARKER'                 'INTORG'
    on off    at least  2              up        -1
    count     down      1
    MARKER    'MARKER'                 'INTEND'
    $a*b      net gain  -2
    débit     up        1
RHS
              net gain  -7             at most   4
              at least  1              up        2
              down      2
RANGES
    R         at most   -3             at least  -3
    R         up        3              down      -3
BOUNDS
 MI           RHS
 UP           RHS       9
 LO           count     2
 SC           $a*b      5
 LO           $a*b      1
 FX           débit     3
QUADOBJ
    RHS       RHS       4
    RHS       count     3
QCMATRIX      at most
    RHS       count     0.5
    count     RHS       0.5
ENDATA
