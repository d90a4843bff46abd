/* Moves code that an ordinary run never reaches behind the rest. The first use of each 64 KiB of a library is a
 * page fault, and those faults are most of the time that a small model takes to load. */
SECTIONS {
  .text.rare : {
    *(.text.*backtrace* .text.*gimli* .text.*addr2line* .text.*demangle* .text.*miniz* .text.*object*read*)
    *(.text.*rayon* .text.*crossbeam* .text.*4team* .text.*6thread* .text.*flt2dec* .text.*4libm*)
    *(.text.*3fmt* .text.*fmt..* .text.*drift* .text.*heapsort* .text.*6stable*)
    *(.text.*9reference* .text.*7extract* .text.*3row* .text.*6points* .text.*problem*batch*)
    *(.text.*problem*_product* .text.*by_columns* .text.*dense_* .text.*problem*row_* .text.*9constants* .text.*load_*)
    *(.text.MoiSet* .text.MoiGet*Row* .text.MoiGet*Name .text.MoiGet*Col* .text.MoiGetSuffix* .text.Eval*Vec .text.EvalBatch)
    *(.text.*sse4_2*) *(.text.*4avx2*) *(.text.*6avx512*)
  }
} INSERT AFTER .text;
