SECTIONS { .text.first_load : { *(.text.EvalF) } } INSERT BEFORE .text;
