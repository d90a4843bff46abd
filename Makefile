# make demo     build the library and run the quick start
# make test     run all tests, in Rust and in C
# make bench    compare with the AMPL Solver Library; MODELS="a.nl b.nl" adds files of your own
# make header   regenerate include/moi.h

CARGO ?= cargo
PYTHON ?= python3
CFLAGS ?= -O2 -Wall -Wextra
ASL_INCLUDE ?= /usr/include/ampl-netlib-solvers

TARGET := $(abspath $(or $(CARGO_TARGET_DIR),target))
RELEASE := $(TARGET)/release
BENCH := $(TARGET)/bench
LINK := -Iinclude -L$(RELEASE) -Wl,-rpath,$(RELEASE) -lmoi -lm
EXAMPLES := $(patsubst examples_c/%.c,$(TARGET)/examples_c/%,$(wildcard examples_c/*.c))

.PHONY: library examples demo test header bench clean

library:
	$(CARGO) build --release --locked

examples: $(EXAMPLES)

demo: examples
	$(TARGET)/examples_c/quick_start
	$(TARGET)/examples_c/evaluate_file examples_c/paper.nl

test:
	$(CARGO) test --locked

header:
	MOI_UPDATE_HEADER=1 $(CARGO) test --locked --test header the_committed_header_is_current

bench: $(BENCH)/compare $(BENCH)/models
	$(BENCH)/compare $(BENCH)/models/*.nl $(MODELS)

clean:
	$(CARGO) clean

$(TARGET)/examples_c/%: examples_c/%.c include/moi.h | library
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $< -o $@ $(LINK)

$(BENCH)/compare: benches/compare.c $(wildcard benches/*.h) include/moi.h | library
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) -isystem $(ASL_INCLUDE) $< -o $@ -lamplsolver $(LINK) -ldl

$(BENCH)/python: benches/requirements.txt
	$(PYTHON) -m venv $@
	$@/bin/pip install --quiet -r $<
	@touch $@

$(BENCH)/models: benches/models.py | $(BENCH)/python
	$(BENCH)/python/bin/python $< $@
	@touch $@
