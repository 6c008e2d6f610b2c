PYTHON ?= python3
VENV ?= .venv
JOBS ?= 2
BIN = $(VENV)/bin
SOURCES = setup.py $(shell find cpp_ext -type f)

# Left set by a Python that has the ROS wheels, it would stop ours from finding their libraries.
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE
# A sourced ROS must not mix with the wheels in the venv.
unexport PYTHONPATH AMENT_PREFIX_PATH ROS_DISTRO RMW_IMPLEMENTATION
export OPENBLAS_NUM_THREADS = 1

.PHONY: demo test lint sanitize arm clean

demo: $(VENV)/.demo
	$(BIN)/occlusion-tracking demo

test: $(VENV)/.development
	$(BIN)/python -m pytest --numprocesses $(JOBS) --dist worksteal $(ARGS)

lint: $(VENV)/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

sanitize: $(VENV)/.development
	bash .ci/sanitize $(BIN)/python

arm:
	bash .ci/arm

$(VENV)/.demo: $(SOURCES)
	@echo "Installing into $(VENV). This compiles the C++ and takes a few minutes."
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable ".[ros]"
	touch $@

$(VENV)/.development: $(SOURCES)
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable ".[ros,eval,test,lint,dev]"
	touch $@ $(VENV)/.demo

clean:
	rm -rf $(VENV) build dist *.egg-info occlusion_tracking/*.so demo.mp4

# The README's animation.
docs/demo.webp: demo
	ffmpeg -v error -y -i demo.mp4 -vf crop=640:240:0:120,fps=10 -c:v libwebp -quality 15 -loop 0 $@
