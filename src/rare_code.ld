/* Moves code that an ordinary run never reaches behind the rest. The first use of each 64 KiB of a library is a
 * page fault, and those faults are most of the time that a small model takes to load. */
SECTIONS {
  .text.rare : {
    *(.text.*backtrace* .text.*gimli* .text.*addr2line* .text.*demangle* .text.*miniz* .text.*adler* .text.*object*read*)
    *(.text.*rayon* .text.*crossbeam* .text.*4team* .text.*6thread* .text.*stack_overflow* .text.*btree*)
    *(.text.*3fmt* .text.*fmt..* .text.*flt2dec* .text.*bignum* .text.*7pattern* .text.*4libm*)
    *(.text.*drift* .text.*heapsort* .text.*6stable*)
    *(.text.*9reference* .text.*7extract* .text.*3row* .text.*6points* .text.*9constants* .text.*load_*)
    *(.text.*problem*batch* .text.*problem*_product* .text.*problem*row_* .text.*by_columns* .text.*dense_*)
    *(.text.MoiSet[A-HJ-Z]* .text.MoiWrite* .text.MoiGet[A-GI-IK-RT-Z]* .text.Load* .text.Eval*Vec .text.EvalRow* .text.EvalBatch)
    *(.text.*4osil* .text.*quick_xml* .text.*3mps* .text.*5infix* .text.*4tree* .text.*5write* .text.*6labels* .text.*4view*)
    *(.text.*flate2* .text.*crc32* .text.*base64* .text.*7machine* .text.*4uses* .text.*5draft* .text.*4edit* .text.MoiAdd*)
    *(.text.*4nop2* .text.*9enclosure* .text.*8interval* .text.*Interval* .text.*6reduce* .text.*5solve* .text.*libloading*)
    *(.text.*4cape* .text.*6buffer* .text.*5calls* .text.*5boxes* .text.*5parts* .text.*4user* .text.*fortran77* .text.*rebuild*)
    *(.text.moi*_ .text.eval*_ .text.load*_ .text.MoiSol* .text.Moi*Cape .text.MoiFix* .text.MoiSel* .text.MoiTight* .text.MoiReg*)
    *(.text.*..solve..* .text.*..nop2..* .text.*..osil..* .text.*..mps..* .text.*..infix..* .text.*..interval..*)
    *(.text.*write_file* .text.*polynomial* .text.*call_them* .text.*5build* .text.*naming* .text.*to_lowercase* .text.*5plain*)
    /* A run uses one vector path at most. */
    *(.text.*sse4_2*) *(.text.*7Machine3run*) *(.text.*avx2*) *(.text.*avx512* .text.*call_together*)
  }
} INSERT AFTER .text;
