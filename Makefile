# The Python of .python-version, or else the system's own, as on a Raspberry Pi.
PYTHON ?= $(shell command -v python$(file < .python-version) || echo python3)
DEV := .venv/bin
DEMO := .venv-demo/bin
PACKAGING := build/package/tools/bin
MICROPYTHON := tests/afe4490/micropython
MEDPLUM := tests/medplum
ON_TWO_CORES := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(DEV)/pytest -n 2 --dist loadfile --no-loadscope-reorder --durations 15

.PHONY: demo test test-slow test-data test-board test-site test-life test-life-on test-power package test-boot test-arm lint bench bundles

demo: .venv-demo/installed
	$(DEMO)/glucoedge demo
	rm -rf build/demo-study
	$(DEMO)/glucoedge demo --study build/demo-study

test: lint
	$(ON_TWO_CORES) --part quick --junitxml=build/test.xml
	$(DEV)/pytest -q tests/afe4490/test_framing.py tests/edge/methods/test_screening.py \
		--cov=afe4490/framing --cov=edge.methods.screening --cov-branch --cov-fail-under=100

# The installs, whole sites, browsers and trainings that SLOW in tests/conftest.py lists.
test-slow: .venv/installed node_modules $(MICROPYTHON)/node_modules $(MEDPLUM)/node_modules .venv-tflite/installed
	$(ON_TWO_CORES) --part slow --junitxml=build/test-slow.xml

# The tests on the public data sets, which are not part of the project: make test-data DATA=FOLDER
test-data: .venv/installed
	$(if $(DATA),,$(error Name the folder that holds beats, files, glucose, misread and models, as in DATA=../data))
	$(DEV)/pytest -n 2 --public-data='$(DATA)'

# The contract suite on a real board, with a finger in the clip: make test-board DEVICE=URL
test-board: .venv/installed
	$(if $(DEVICE),,$(error Name the board, as in DEVICE=bridge:///dev/ttyACM0))
	$(DEV)/pytest --pyargs hw_sim.contract --glucoedge-device '$(DEVICE)' --junitxml=build/board.xml

# One site's life over a simulated serial board, in real time. It takes about 40 minutes.
test-site: .venv/installed
	GLUCOEDGE_SITE_BOARD=bridge $(DEV)/pytest tests/test_site_life.py --timeout 5400

# Many more random lives of a station, and many more power cuts, than `make test-slow` has.
test-life: .venv/installed
	GLUCOEDGE_LIVES=150 $(DEV)/pytest tests/test_random_lives.py --timeout 7200

test-power: .venv/installed
	GLUCOEDGE_POWER_CUTS=10000 $(DEV)/pytest -s tests/edge/store/test_power_cuts.py --timeout 7200

# The promises that random lives find broken in an earlier release, each with a short example. Release 0.2 breaks
# several, so this then fails: make test-life-on [RELEASE=COMMIT] [ONLY=PROMISE]
RELEASE := 196ff44
test-life-on: .venv/installed
	rm -rf build/release && mkdir -p build/release
	git archive '$(RELEASE)' | tar -x -C build/release
	OMP_NUM_THREADS=1 $(DEV)/python -m tests.released.in_release build/release tests.lives.report $(addprefix --only ,$(ONLY))

# The Debian packages, in dist/. make package ARCH=arm64 builds only that one.
package: $(PACKAGING)/installed
	deb/need.sh /usr/share/keyrings/debian-archive-keyring.gpg:debian-archive-keyring \
		aarch64-linux-gnu-gcc:gcc-aarch64-linux-gnu x86_64-linux-gnu-gcc:gcc-x86-64-linux-gnu \
		$(if $(filter x86_64,$(shell uname -m)),/usr/aarch64-linux-gnu/include/stdio.h:libc6-dev-arm64-cross,\
		/usr/x86_64-linux-gnu/include/stdio.h:libc6-dev-amd64-cross)
	$(PACKAGING)/python -m deb $(ARCH)

# The amd64 package's life in a qemu guest with no network: make test-boot [SUITE=bookworm] [FROM=STAGE]
test-boot: package
	deb/need.sh debootstrap:debootstrap qemu-system-x86_64:qemu-system-x86 qemu-img:qemu-utils mke2fs:e2fsprogs \
		mkfs.vfat:dosfstools mkfs.exfat:exfatprogs tesseract:tesseract-ocr git:git
	$(PACKAGING)/python -m tests.boot $(if $(SUITE),--suite $(SUITE)) $(if $(FROM),--from $(FROM))

# The arm64 package under both of Debian's Pythons, on an emulated Cortex-A72.
test-arm: package
	deb/need.sh qemu-aarch64-static:qemu-user-static
	$(PACKAGING)/python -m tests.arm

lint: .venv/installed node_modules
	$(DEV)/ruff check .
	$(DEV)/ruff format --check .
	$(DEV)/mypy
	$(DEV)/lint-imports
	node_modules/.bin/eslint --max-warnings 0 edge/service/pages

# Measures docs/figures.md again, in about three hours. DATA names a folder of the public data sets; without it their
# figures are left out.
BENCHMARKS := demo_skill accuracy deduction_causes spread_limit training_speed hard_signals preprocessing reader \
	acquisition faults parity inference blocks partners pi_estimate station large_site waiting answers learning importing study \
	qualifying scope
bench: .venv/installed $(if $(DATA),.venv-tflite/installed)
	set -e; for name in $(BENCHMARKS); do echo "== $$name"; $(DEV)/python -m benchmarks.$$name; done
	$(DEV)/python -m benchmarks.paper_size $(if $(DATA),--beats '$(DATA)/beats')
	$(DEV)/python -m benchmarks.verdict $(if $(DATA),--diaries '$(DATA)/glucose')
	$(DEV)/python -m benchmarks.evidence $(if $(DATA),--diaries '$(DATA)/glucose')
	$(DEV)/pytest -qs tests/install -k wheels_that_take
ifdef DATA
	$(DEV)/python -m benchmarks.beats '$(DATA)/beats'
	$(DEV)/python -m benchmarks.blocks --beats '$(DATA)/beats'
	$(DEV)/python -m benchmarks.partners --beats '$(DATA)/beats'
	$(DEV)/python -m benchmarks.weeks '$(DATA)/weeks'
	$(DEV)/python -m benchmarks.parity '$(DATA)/models'
	$(DEV)/python -m benchmarks.mazandaran '$(DATA)/glucose/mazandaran'
	$(DEV)/python -m benchmarks.hb_ppg '$(DATA)/glucose/hb-ppg'
	$(DEV)/python -m benchmarks.evidence --only whole --beats '$(DATA)/glucose/hb-ppg'
	$(DEV)/glucoedge evaluate --pairs '$(DATA)/glucose/pairs.csv'
endif

# Trains the demo bundles again. hw_sim/demo.py names the same people.
bundles: .venv/installed
	rm -rf build/studies build/bundles
	$(DEV)/glucoedge cohort --out build/studies/regular --people 1 --rounds 12 --seed 0
	$(DEV)/glucoedge cohort --out build/studies/everyone --people 400 --rounds 3 --seed 1
	$(DEV)/glucoedge train build/studies/regular --out build/bundles --method deduction
	$(DEV)/glucoedge train build/studies/everyone --out build/bundles --method implicit
	$(DEV)/glucoedge cohort --out build/studies/later --people 1 --rounds 52 --seed 0
	$(DEV)/glucoedge evaluate build/studies/later --bundle build/bundles/person-sim-001.bundle --stamp --out build/report
	cp build/bundles/*.bundle hw_sim/bundles/
	$(DEV)/python -m hw_sim.fit_own_pulse

.venv-demo/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv-demo
	$(DEMO)/pip install --quiet -c constraints.txt -e .
	touch $@

$(PACKAGING)/installed: constraints.txt
	$(PYTHON) -m venv $(dir $(PACKAGING))
	$(PACKAGING)/pip install --quiet -c constraints.txt uv
	touch $@

node_modules: package.json
	npm install --silent --no-package-lock --no-audit --no-fund
	touch $@

tests/%/node_modules: tests/%/package.json
	cd $(<D) && npm install --silent --no-package-lock --no-audit --no-fund
	touch $@

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(DEV)/pip install --quiet --no-compile -c constraints.txt -e '.[pi,formats,train,cluster,dev]'
	touch $@

# The older runtime, which has no wheels after Python 3.11. Where there is no such Python, its tests skip.
.venv-tflite/installed: pyproject.toml constraints.txt
	@if ! python3.11 -V >/dev/null 2>&1; then echo "No python3.11: tflite-runtime is not tested."; else set -ex; \
	python3.11 -m venv .venv-tflite; \
	.venv-tflite/bin/pip install --quiet --no-compile -c constraints.txt -e .; \
	.venv-tflite/bin/pip uninstall --quiet --yes ai-edge-litert; \
	.venv-tflite/bin/pip install --quiet --no-compile --no-warn-conflicts tflite-runtime==2.14.0 numpy==1.26.4; \
	touch $@; fi
