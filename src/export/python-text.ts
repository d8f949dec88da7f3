// The parts of NAME.py that are the same for every problem.

export const BUILDING = `
_FOLDER = os.path.dirname(os.path.abspath(__file__))
_SOURCE, _HEADER = (os.path.join(_FOLDER, name) for name in ("solver.c", "solver.h"))
_FLAGS = ["-std=c99", "-O1", "-fstrict-aliasing", "-ffp-contract=off", "-fno-math-errno", "-shared", "-fPIC"]


class _Settings(ctypes.Structure):
    _fields_ = [
        ("tolerance", np.ctypeslib.as_ctypes_type(_REAL)),
        ("max_iterations", ctypes.c_int),
        ("rounded", ctypes.c_int),
    ]


def _processor():
    """Differs between machines that cannot run each other's code, as those that share a folder may not."""
    try:
        with open("/proc/cpuinfo") as lines:
            return next(line for line in lines if line.startswith(("flags", "Features")))
    except (OSError, StopIteration):
        return platform.node()


def _compile(target):
    compiler = shlex.split(os.environ.get("CC", "")) or [name for name in ("cc", "gcc", "clang") if shutil.which(name)][:1]
    if not compiler or not shutil.which(compiler[0]):
        missing = f"CC is {os.environ['CC']!r}, which is not a program" if compiler else "there is none on the PATH"
        raise RuntimeError(f"solver.py needs a C compiler, and {missing}: install GCC or Clang, or set CC")
    # Not every compiler can tell this machine's vector instructions.
    for native in (["-march=native"], []):
        ended = subprocess.run([*compiler, *_FLAGS, *native, _SOURCE, "-o", target, "-lm"], capture_output=True, text=True)
        if ended.returncode == 0:
            return
    raise RuntimeError(f"{compiler[0]} could not build {_SOURCE}:\\n{ended.stderr[-2000:]}")


def _load():
    digest = hashlib.sha256(repr((platform.system(), platform.machine(), _processor(), _FLAGS)).encode())
    for path in (_SOURCE, _HEADER):
        with open(path, "rb") as source:
            digest.update(source.read())
    name = f"solver_{digest.hexdigest()[:24]}.{'dll' if os.name == 'nt' else 'so'}"
    own_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser(os.path.join("~", ".cache"))
    folders = [os.path.join(_FOLDER, "__pycache__"), os.path.join(own_cache, "qpqc-export")]
    for folder in folders:
        if os.path.exists(os.path.join(folder, name)):
            return ctypes.CDLL(os.path.join(folder, name))
    for folder in folders:
        try:
            os.makedirs(folder, exist_ok=True)
            scratch = tempfile.TemporaryDirectory(dir=folder)
        except OSError:
            continue
        # Other processes may be building it too, so it appears whole or not at all.
        with scratch:
            _compile(os.path.join(scratch.name, name))
            os.replace(os.path.join(scratch.name, name), os.path.join(folder, name))
        return ctypes.CDLL(os.path.join(folder, name))
    raise RuntimeError(f"cannot write the library into {' or '.join(folders)}: set XDG_CACHE_HOME to another folder")


class _Runtime:
    """The library, a workspace for each thread, and the threads that help with a large batch."""

    def __init__(self):
        self.library = None
        self.own = threading.local()
        self.reset_threads()

    def reset_threads(self):
        self.lock = threading.Lock()
        self.cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        self.pool = concurrent.futures.ThreadPoolExecutor(self.cores)

    def load(self):
        with self.lock:
            if self.library is None:
                library = _load()
                library.solver_workspace_bytes.restype = ctypes.c_size_t
                for function, pointers in ((library.solver_solve_arrays, 5), (library.solver_gradients_arrays, 6)):
                    function.argtypes, function.restype = [ctypes.c_size_t] + [ctypes.c_void_p] * pointers, None
                self.library = library
        return self.library

    def workspace(self):
        if not hasattr(self.own, "address"):
            self.own.numbers = np.empty(self.library.solver_workspace_bytes() // _REAL.itemsize, _REAL)
            self.own.address = self.own.numbers.ctypes.data
        return self.own.address


_runtime = _Runtime()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_runtime.reset_threads)
`;

export const CALLING = `
# What repays waking a thread, in operations, and a multiple of every vector's lanes.
_COST_FOR_A_THREAD, _GROUP = 3e6, 16


def _check_keys(given, label, known):
    if not hasattr(given, "keys"):
        raise TypeError(f"{label}: expected a dict of arrays by name, got {type(given).__name__}")
    for name in given.keys():
        if name not in known:
            raise ValueError(f"{label}: expected names among {', '.join(known)}, got {name!r}")


def _reals(value, label):
    # NumPy would drop the mask, and show the numbers under it.
    if type(value) is not np.ndarray and isinstance(value, np.ndarray) and np.ma.is_masked(value):
        raise ValueError(f"{label}: expected a number in every entry, got a masked array: call its filled()")
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{label}: expected an array, but {error}") from None
    if array.dtype.kind not in "fiub":
        raise TypeError(f"{label}: expected real numbers, got {array.dtype}")
    return array


def _array(value, label, shape, dtype):
    """The value with a batch axis, and whether it had one. Numbers that lie row by row in this type are not copied."""
    array = _reals(value, label)
    batched = array.shape != shape
    if batched and (array.ndim == 0 or array.shape[1:] != shape):
        raise ValueError(f"{label}: expected shape {shape}, or that after a batch axis, got {array.shape}")
    if not batched:
        array = array[None]
    elif len(array) > 1 and array.strides[0] == 0:
        return np.broadcast_to(np.require(array[:1], dtype, "CA"), array.shape), True
    flags = array.flags
    if array.dtype != dtype or not (flags.c_contiguous and flags.aligned):
        array = np.require(array, dtype, "CA")
    return array, batched


class _Batch:
    """The checked values of one call."""

    def __init__(self, values):
        values = {} if values is None else values
        _check_keys(values, "values", FIELDS)
        self.arrays, self.count, self.batched, self.rounded = {}, 1, False, False
        self.shapes = dict(FIELDS)
        for name, given in values.items():
            value = _reals(given, name)
            self.shapes[name] = value.shape
            self.arrays[name], batched = _array(value, name, FIELDS[name], _REAL)
            self.batched |= batched
            self.rounded |= value.dtype.kind == "f" and value.itemsize < 8
            if self.count == 1:
                self.count = len(self.arrays[name])
        for name, array in self.arrays.items():
            self.check_count(array, name)

    def check_count(self, array, label, shared=True):
        if len(array) != self.count and not (shared and len(array) == 1):
            raise ValueError(f"{label}: expected a batch of {self.count}, got one of {len(array)}")

    def outputs(self, given, label, names, shared=True):
        """Those of these outputs that are given. If they may be shared, one can stand for all instances."""
        arrays = {}
        for name in names:
            if name in given and name in _OUTPUTS:
                own = f"{label}[{name!r}]"
                arrays[name], _ = _array(given[name], own, _OUTPUTS[name], np.intc if name in _WHOLE else _REAL)
                self.check_count(arrays[name], own, shared)
        return arrays


def _whole_number(value, label, most):
    if value is not None and not (isinstance(value, (int, np.integer)) and 1 <= value <= most):
        raise ValueError(f"{label}: expected a whole number from 1 to {most}, got {value!r}")
    return value or 0


def _run(function, batch, lists, settings, cost, threads):
    """Calls the library without the GIL. Each list is the names of some members, and their arrays or None."""

    def run_part(first, end):
        tables = []
        for names, arrays in lists:
            table = None if arrays is None else (ctypes.c_size_t * (2 * len(names)))()
            for slot, name in enumerate(names if arrays else ()):
                if name in arrays:
                    array = arrays[name]
                    step = array.strides[0] if len(array) > 1 else 0
                    table[2 * slot], table[2 * slot + 1] = array.ctypes.data + first * step, step // array.itemsize
            tables.append(table)
        function(end - first, *tables, ctypes.byref(settings), _runtime.workspace())

    count = batch.count
    most = _whole_number(threads, "threads", 1024) or _runtime.cores
    parts = min(most, int(count * cost / _COST_FOR_A_THREAD))
    if parts < 2:
        return run_part(0, count)
    share = -(-count // (parts * _GROUP)) * _GROUP
    helpers = [_runtime.pool.submit(run_part, first, min(count, first + share)) for first in range(share, count, share)]
    try:
        run_part(0, min(count, share))
    finally:
        for helper in helpers:
            helper.result()


def solve(values=None, start=None, *, tolerance=None, max_iterations=None, threads=None):
    """Solves one instance or a batch, and returns a dict with "x", "objective", "status" and the other outputs.

    values: arrays by field name, each with or without a batch axis. A field that is left out keeps its exported value.
    start: an earlier result. An instance that was not solved there starts cold.

    "x" meets the constraints only where "status" is 0, which is STATUSES.index("solved").
    """
    batch = _Batch(values)
    if tolerance is not None and not (_reals(tolerance, "tolerance").ndim == 0 and 0 < tolerance < 1):
        raise ValueError(f"tolerance: expected a number above 0 and below 1, got {tolerance!r}")
    settings = _Settings(tolerance or 0, _whole_number(max_iterations, "max_iterations", 1000000), batch.rounded)
    if start is not None:
        _check_keys(start, "start", [*_OUTPUTS, *_ZEROS])
        start = batch.outputs(start, "start", _CARRIED)
    count = batch.count
    result = {name: np.empty((count, *shape), np.intc if name in _WHOLE else _REAL) for name, shape in _OUTPUTS.items()}
    lists = (FIELDS, batch.arrays), (_MEMBERS, start), (_MEMBERS, result)
    _run(_runtime.load().solver_solve_arrays, batch, lists, settings, _SOLVE_COST, threads)
    for name, shape in _ZEROS.items():
        result[name] = np.zeros((count, *shape), _REAL)
    return result if batch.batched else {name: array[0] for name, array in result.items()}


def gradients(values, result, outputs, *, fields=None, threads=None):
    """From a loss's gradients in the outputs of solve(values), its gradient in each field, by name.

    outputs: by name, each in the shape of that output, or in the shape for one instance if it is the same for all.
    fields: the names to differentiate in. By default all of FIELDS.

    A value without a batch axis gets the sum over the batch. An instance that was not solved contributes zero.
    """
    batch = _Batch(values)
    _check_keys(outputs, "outputs", _DIFFERENTIABLE)
    _check_keys(result, "result", [*_OUTPUTS, *_ZEROS])
    needed = [name for name in _OUTPUTS if name in ("x", "status") or name.startswith("multipliers.")]
    for name in needed:
        if name not in result:
            raise ValueError(f"result: expected what solve returned, got a dict without {name!r}")
    wanted = dict.fromkeys(FIELDS if fields is None else [fields] if isinstance(fields, str) else fields)
    _check_keys(wanted, "fields", FIELDS)
    found = {name: np.empty((batch.count, *FIELDS[name]), _REAL) for name in wanted}
    lists = (
        (FIELDS, batch.arrays),
        (_MEMBERS, batch.outputs(result, "result", needed, shared=False)),
        (_MEMBERS, batch.outputs(outputs, "outputs", _DIFFERENTIABLE)),
        (FIELDS, found),
    )
    _run(_runtime.load().solver_gradients_arrays, batch, lists, _Settings(0, 0, batch.rounded), _ADJOINT_COST, threads)
    for name, array in found.items():
        shape = batch.shapes[name]
        if shape != array.shape:
            found[name] = array.sum(axis=0, dtype=np.float64).astype(_REAL).reshape(shape)
    return found
`;

export const TORCH = `

@functools.lru_cache(maxsize=None)
def _autograd_function():
    import torch

    def numbers(tensor):
        tensor = tensor.detach().cpu().resolve_neg()
        return (tensor.float() if tensor.dtype == torch.bfloat16 else tensor).numpy()

    class Solve(torch.autograd.Function):
        @staticmethod
        def forward(ctx, names, start, options, dtype, *tensors):
            if start is not None:
                start = {name: numbers(value) if torch.is_tensor(value) else value for name, value in start.items()}
            ctx.names, ctx.threads = names, options.get("threads")
            ctx.result = solve(dict(zip(names, map(numbers, tensors))), start, **options)
            ctx.save_for_backward(*tensors)
            ctx.set_materialize_grads(False)
            device = next((tensor.device for tensor in tensors if tensor.device.type != "cpu"), None)
            # Copies, so that a change in place cannot reach the answer that the gradients rest on.
            outputs = {
                name: torch.tensor(ctx.result[name], dtype=None if name in _WHOLE else dtype, device=device)
                for name in (*_OUTPUTS, *_ZEROS)
            }
            ctx.mark_non_differentiable(*(outputs[name] for name in outputs if name not in _DIFFERENTIABLE))
            return tuple(outputs.values())

        @staticmethod
        def backward(ctx, *slopes):
            if torch.is_grad_enabled():
                raise RuntimeError("torch_solve has first derivatives only, so it cannot take create_graph=True")
            tensors = dict(zip(ctx.names, ctx.saved_tensors))
            given = zip((*_OUTPUTS, *_ZEROS), slopes)
            found = gradients(
                {name: numbers(tensor) for name, tensor in tensors.items()},
                ctx.result,
                {name: numbers(slope) for name, slope in given if slope is not None and name in _DIFFERENTIABLE},
                fields=[name for name, needed in zip(ctx.names, ctx.needs_input_grad[4:]) if needed],
                threads=ctx.threads,
            )
            own = (torch.as_tensor(found[name]).to(tensor) if name in found else None for name, tensor in tensors.items())
            return (None, None, None, None, *own)

    return Solve


def torch_solve(values, start=None, *, on_failure="warn", **options):
    """As solve, on PyTorch tensors and differentiable. It solves on the CPU, and the outputs go to the values' device.

    on_failure: "warn", "raise" or "ignore", if any instance is not solved. Such an instance gives no gradient.
    """
    import torch

    _check_keys(values, "values", FIELDS)
    if on_failure not in ("warn", "raise", "ignore"):
        raise ValueError(f"on_failure: expected 'warn', 'raise' or 'ignore', got {on_failure!r}")

    def tensor_of(name, value):
        if torch.is_tensor(value):
            return value
        # PyTorch takes neither a negative stride nor another byte order.
        array = _reals(value, name)
        return torch.from_numpy(array.astype(array.dtype.newbyteorder("="), order="C"))

    tensors = (tensor_of(name, value) for name, value in values.items())
    # A value that is no tensor does not widen the outputs.
    types = [value.dtype for value in values.values() if torch.is_tensor(value) and value.is_floating_point()]
    dtype = functools.reduce(torch.promote_types, types) if types else None
    outputs = _autograd_function().apply(tuple(values), start, options, dtype, *tensors)
    result = dict(zip((*_OUTPUTS, *_ZEROS), outputs))
    failed = [] if on_failure == "ignore" else result["status"].reshape(-1).nonzero().reshape(-1).tolist()
    if failed:
        status = STATUSES[result["status"].reshape(-1)[failed[0]]]
        if on_failure == "raise":
            raise RuntimeError(f"instance {failed[0]} is {status}; {len(failed)} in all are not solved")
        warnings.warn(f'an instance is {status}, so its x is no answer and it gives no gradient: see "status"', stacklevel=2)
    return result
`;
