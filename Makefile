# make          build the libraries, the command and its man pages
# make install, uninstall, dist   see docs/install.md
# make solver   the same as make, but it fails if the bundled solver cannot be built; SOLVER=no leaves that out
# make adapters build the adapter for unchanged ASL programs; see docs/from-asl.md
# make wheel    build the Python package, in target/dist; bench-pynumero compares it with Pyomo's own library
# make demo     build the library and the command, and run the quick start
# make test     run all tests, in Rust and in C
# make test-arm run those of the engine and the C interface on an emulated ARM processor; see CONTRIBUTING.md
# make test-windows   run the C and Fortran tests on Windows, under Wine
# make bench    compare with the AMPL Solver Library; MODELS="a.nl b.nl" adds files of your own
# make bench-solve, bench-again, bench-limit, bench-casadi, bench-scale, bench-threads, bench-batch, bench-readers,
#      bench-ipopt, bench-parameters, bench-range, bench-conopt, bench-adapter, bench-modelling   see docs/benchmarks.md
# make first-load   list anew the functions that the linker puts side by side; see build.rs
# make header   regenerate include/moi.h and include/moi.f90, and add to the record of the ABI

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
MANDIR ?= $(PREFIX)/share/man
DOCDIR ?= $(PREFIX)/share/doc/moi
PKGCONFIGDIR ?= $(LIBDIR)/pkgconfig
CMAKEDIR ?= $(LIBDIR)/cmake/moi

CARGO ?= cargo
RUSTC ?= rustc
PYTHON ?= python3
CFLAGS ?= -O2 -Wall -Wextra
ASL_INCLUDE ?= /usr/include/ampl-netlib-solvers
ASL_LIBS ?= -lamplsolver

# The scripts in packaging/ read these from the environment, where a path needs no quoting.
export DESTDIR PREFIX BINDIR LIBDIR INCLUDEDIR MANDIR DOCDIR PKGCONFIGDIR CMAKEDIR
export CARGO RUSTC PYTHON ASL_INCLUDE ASL_LIBS SOLVER

SPACE := $(subst ,, )
TARGET := $(subst $(SPACE),\ ,$(or $(CARGO_TARGET_DIR),target))
RELEASE := $(TARGET)/release
BENCH := $(TARGET)/bench
LINK := -Iinclude -L$(RELEASE) -Wl,-rpath,"$$(cd $(RELEASE) && pwd)" -lmoi -lm
EXAMPLES := $(patsubst examples_c/%.c,$(TARGET)/examples_c/%,$(wildcard examples_c/*.c))

.PHONY: all library solver adapters install uninstall dist examples demo test test-arm test-windows header clean
.PHONY: bench bench-limit bench-casadi bench-ipopt bench-scale bench-threads bench-batch bench-readers bench-parameters
.PHONY: bench-range bench-conopt bench-adapter bench-solve bench-again bench-modelling

all library solver adapters:
	sh packaging/build.sh $@

# It builds only if it must, so that root needs no Rust after a user's `make`.
install: | $(filter all solver adapters,$(MAKECMDGOALS))
	sh packaging/install.sh $@

uninstall:
	sh packaging/install.sh $@

dist:
	sh packaging/dist.sh

.PHONY: wheel bench-wheel bench-pynumero
wheel: | $(filter all solver,$(MAKECMDGOALS))
	sh packaging/wheel.sh

bench-wheel: wheel $(BENCH)/python
	$(BENCH)/python/bin/pip install --quiet $(TARGET)/dist/libmoi-*.whl
	$(BENCH)/python/bin/pip install --quiet --force-reinstall --no-deps $(TARGET)/dist/libmoi-*.whl

bench-again bench-modelling: bench-%: bench-wheel
	$(BENCH)/python/bin/python benches/$*.py

bench-pynumero: bench-wheel $(BENCH)/scale1
	ASL_INCLUDE="$(ASL_INCLUDE)" .ci/build-pynumero-asl $(BENCH)/python/bin/python $(BENCH)/libpynumero_ASL.so
	$(BENCH)/python/bin/python benches/versus_pynumero.py $(BENCH)/libpynumero_ASL.so $(BENCH)/scale1/*.nl $(MODELS)

examples: $(EXAMPLES)

demo: $(TARGET)/examples_c/quick_start $(TARGET)/examples_c/evaluate_file
	$(TARGET)/examples_c/quick_start
	$(TARGET)/examples_c/evaluate_file examples_c/paper.nl

# The tests solve with the bundled solver, if it can be built.
test:
	sh packaging/solver.sh
	for built in $(RELEASE)/*moi_solver.*; do [ ! -f "$$built" ] || export MOI_SOLVER="$$(realpath "$$built")"; done; \
	    $(CARGO) test --locked

test-arm test-windows: test-%:
	tests/$*.sh

header:
	MOI_UPDATE_HEADER=1 $(CARGO) test --locked --test suite -- the_committed_header nothing_that_was_released

.PHONY: first-load
first-load: $(TARGET)/examples_c/evaluate_file $(BENCH)/scale0.02
	sh packaging/first_load.sh $< $(RELEASE)/libmoi.so examples_c/paper.nl docs/log_sum.nl $(BENCH)/scale0.02/*.nl

bench: $(BENCH)/compare $(BENCH)/scale1
	$(BENCH)/compare $(BENCH)/scale1/*.nl $(MODELS) >$(BENCH)/table.txt; status=$$?; cat $(BENCH)/table.txt; exit $$status
	$(BENCH)/python/bin/python benches/plot.py $(BENCH)/table.txt $(BENCH)/speed-up.svg

bench-limit: $(BENCH)/by_hand $(BENCH)/grid_by_hand $(BENCH)/scale1
	$(BENCH)/by_hand $(BENCH)/scale1/chained_rosenbrock.nl
	$(BENCH)/grid_by_hand

bench-casadi: $(BENCH)/scale1 library
	$(BENCH)/python/bin/python benches/versus_casadi.py $(RELEASE)/libmoi.so $(BENCH)/scale1/*.nl $(MODELS)

bench-ipopt: $(BENCH)/ipopt
	$(BENCH)/ipopt examples_c/paper.nl $(MODELS)

# IPOPT may name another build of Ipopt's AMPL program, such as that of conda-forge.
IPOPT ?= $(TARGET)/ipopt-program
bench-solve: solver $(BENCH)/scale1 $(IPOPT)
	$(PYTHON) benches/solves.py $(IPOPT) $(RELEASE)/moi $(BENCH)/scale1/*.nl $(MODELS)

bench-scale: $(BENCH)/compare $(BENCH)/million $(BENCH)/scale1 $(BENCH)/scale10
	$(BENCH)/compare $(BENCH)/scale1/*.nl $(BENCH)/scale10/*.nl
	$(BENCH)/million

bench-threads: $(BENCH)/threads $(BENCH)/scale1 $(BENCH)/scale10
	$(BENCH)/threads examples_c/paper.nl $(BENCH)/scale1/*.nl $(BENCH)/scale10/*.nl $(MODELS)

bench-batch: $(BENCH)/batch
	$(BENCH)/batch examples_c/paper.nl $(MODELS)

bench-readers: $(BENCH)/readers $(BENCH)/scale1 $(BENCH)/scale10
	$(BENCH)/readers $(BENCH) $(BENCH)/scale1/rocket.nl $(BENCH)/scale10/rocket.nl $(MODELS)

bench-parameters: $(BENCH)/parameters
	$(BENCH)/parameters

bench-range: $(BENCH)/range
	$(BENCH)/range $(BENCH)

# At these scales the models are within the 1,000 rows and columns that CONOPT solves without a licence.
bench-conopt: $(BENCH)/conopt $(BENCH)/scale0.04 $(BENCH)/scale1
	for model in $(BENCH)/scale0.04/rocket.nl $(BENCH)/scale0.04/collocation.nl $(BENCH)/scale1/network.nl $(MODELS); do \
	    $(BENCH)/conopt "$$model" || exit; \
	done

ADAPTER_MODELS = $(or $(MODELS),$(BENCH)/scale1/*.nl)
bench-adapter: $(BENCH)/adapter $(if $(MODELS),,$(BENCH)/scale1) $(TARGET)/ipopt-program
	$(BENCH)/adapter $(ADAPTER_MODELS)
	$(PYTHON) benches/adapter_solves.py $(TARGET)/ipopt-program $(RELEASE)/libmoi_asl.so $(ADAPTER_MODELS)

clean:
	$(CARGO) clean

$(TARGET)/examples_c/%: examples_c/%.c include/moi.h | library
	@mkdir -p $(TARGET)/examples_c
	$(CC) $(CFLAGS) $< -o "$@" $(LINK)

$(BENCH)/compare $(BENCH)/range: EXTRA = -isystem $(ASL_INCLUDE) -lamplsolver -ldl
$(BENCH)/ipopt: EXTRA = -isystem $(ASL_INCLUDE) -lamplsolver -ldl $$(pkg-config --cflags ipopt) -lipopt
$(BENCH)/conopt: EXTRA = -ldl
$(BENCH)/conopt: examples_c/drivers/conopt.c examples_c/drivers/driver.h
$(BENCH)/by_hand $(BENCH)/grid_by_hand: EXTRA = -O3 -march=native -mprefer-vector-width=512 -ffast-math -fopenmp-simd -lmvec

$(BENCH)/%: benches/%.c $(wildcard benches/*.h) include/moi.h | library
	@mkdir -p $(BENCH)
	$(CC) $(CFLAGS) $< -o "$@" $(EXTRA) $(LINK)

$(BENCH)/adapter: benches/adapter.c $(wildcard benches/*.h) adapters
	@mkdir -p $(BENCH)
	$(CC) $(CFLAGS) -Iinclude -isystem $(ASL_INCLUDE) $< -o "$@" \
	    -Wl,--wrap=fg_read_ASL,--wrap=fgh_read_ASL,--wrap=pfgh_read_ASL \
	    $(RELEASE)/libmoi_asl.a $(RELEASE)/libmoi.a $(ASL_LIBS) -lm -ldl -pthread

$(TARGET)/ipopt-program:
	.ci/build-ipopt-program "$@"

$(BENCH)/python: benches/requirements.txt
	$(PYTHON) -m venv "$@"
	"$@"/bin/pip install --quiet -r $<
	@touch "$@"

$(BENCH)/scale%: benches/models.py | $(BENCH)/python
	$(BENCH)/python/bin/python $< "$@" $*
	@touch "$@"
