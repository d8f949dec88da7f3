// The C that moves one group's numbers between the caller's arrays and a kernel's ports.

export const PORT_HELPERS = `
// The instances from "first" on, of which a kernel takes "lanes" at once. "room" is the workspace that is still free.
typedef struct { size_t first, count; Index lanes; Real *room; } Group;

#define AT(port, lane, k) ((Real *)(port).data)[(lane) * (port).stride + (k)]
#define EACH_INSTANCE for (Index lane = 0; lane < group->lanes; lane++)

static Port constant(const void *data, Index size) {
  return (Port){(void *)(uintptr_t)data, 0, size, sizeof(Real) == sizeof(double), 0};
}

// The group's part of one of the caller's arrays, whose numbers take so many bytes. It has no data if that has none.
static Port part_of(const Group *group, const solver_array *arrays, int slot, Index size, size_t bytes) {
  Port port = constant(NULL, size);
  if (!arrays || !arrays[slot].data) return port;
  port.data = (char *)arrays[slot].data + group->first * arrays[slot].stride * bytes;
  port.stride = (Index)arrays[slot].stride;
  port.length = (Index)(group->count - group->first - 1) * port.stride + size;
  port.ahead = group->count - group->first < 2 * LANES ? 0 : LANES * port.stride * (Index)bytes;
  return port;
}

static Port or_else(Port given, Port otherwise) {
  return given.data ? given : otherwise;
}

// An array in the workspace that holds, for each instance, a copy of "base", or else zeros.
static Port staged(Group *group, const Real *base, Index size) {
  Port port = constant(group->room, group->lanes * size);
  port.stride = size;
  group->room += LANES * size;
  EACH_INSTANCE for (Index k = 0; k < size; k++) AT(port, lane, k) = base ? base[k] : 0;
  return port;
}

static Port as_reals(Group *group, Port wholes, Index size) {
  if (!wholes.data) return wholes;
  Port port = staged(group, NULL, size);
  EACH_INSTANCE for (Index k = 0; k < size; k++) AT(port, lane, k) = (Real)((int *)wholes.data)[lane * wholes.stride + k];
  return port;
}

// A kernel writes only as much of its state as it uses, and a later call may read more.
static void clear_unless_same(const Group *group, Port state, Port earlier, Index size) {
  if (state.data && state.data != earlier.data) EACH_INSTANCE for (Index k = 0; k < size; k++) AT(state, lane, k) = 0;
}

// Puts one part's numbers into the field that joins all parts. With a step of 0, one number stands for all rows.
static void join_part(const Group *group, Port whole, Index offset, Index length, Port part, Index start, Index step) {
  EACH_INSTANCE for (Index k = 0; k < length; k++) AT(whole, lane, offset + k) = AT(part, lane, start + k * step);
}

// The gradient of that.
static void split_part(const Group *group, Port whole, Index offset, Index length, Port part, Index start, Index step) {
  if (part.data) EACH_INSTANCE for (Index k = 0; k < length; k++) {
    Real *to = &AT(part, lane, start + k * step);
    *to = (step == 0 && k > 0 ? *to : 0) + AT(whole, lane, offset + k);
  }
}

// Adds a sparse matrix or a diagonal to a dense matrix.
static void add_at(const Group *group, Port dense, const int *places, Index length, Port entries) {
  EACH_INSTANCE for (Index k = 0; k < length; k++) AT(dense, lane, places[k]) += AT(entries, lane, k);
}

// The gradient in a function's n by n matrix is h d' + d h', and the adjoint has written h and then d in its place.
static void multiply_out(const Group *group, Port factors, Index first, Index matrices, Index n, Port part, Index start) {
  if (part.data) EACH_INSTANCE for (Index s = 0; s < matrices; s++) {
    const Real *h = &AT(factors, lane, 2 * n * (first + s)), *d = h + n;
    Real *matrix = &AT(part, lane, start + s * n * n);
    for (Index i = 0; i < n; i++) for (Index j = 0; j < n; j++) {
      Real one = h[i] * d[j], other = d[i] * h[j];
      matrix[i * n + j] = one + other + 0;
    }
  }
}

#define STATUS(port, lane) ((const int *)(port).data)[(lane) * (port).stride]

static int is_unfinished(int status) {
  return status == SOLVER_INACCURATE || status == SOLVER_ITERATION_LIMIT;
}

static int has_unfinished(const Group *group, Port status) {
  if (status.data) EACH_INSTANCE if (is_unfinished(STATUS(status, lane))) return 1;
  return 0;
}

// Where the first method left an instance unfinished and the second has a verdict, the second's output counts.
static void take_over(const Group *group, Port first, Port second, Port to, Port from, size_t bytes) {
  if (to.data) EACH_INSTANCE {
    int found = STATUS(second, lane);
    if (!is_unfinished(STATUS(first, lane))) continue;
    if (found != SOLVER_SOLVED && found != SOLVER_INFEASIBLE && found != SOLVER_UNBOUNDED) continue;
    unsigned char *own = (unsigned char *)to.data + (size_t)(lane * to.stride) * bytes;
    const unsigned char *other = (unsigned char *)from.data + (size_t)(lane * from.stride) * bytes;
    for (size_t k = 0; k < (size_t)from.stride * bytes; k++) own[k] = other[k];
  }
}

// A kernel's work array comes first in the workspace, on a vector's boundary.
static Number *work_in(solver_workspace *workspace) {
  size_t misfit = (uintptr_t)workspace->numbers % sizeof(Number);
  return (Number *)(workspace->numbers + (misfit ? sizeof(Number) - misfit : 0) / sizeof(Real));
}

// Points one array at each member of a list of structs.
typedef struct { size_t offset, bytes; } Member;

static solver_array *by_member(solver_array *arrays, const Member *members, int count, const void *structs, size_t bytes) {
  if (!structs) return NULL;
  for (int k = 0; k < count; k++) {
    arrays[k].data = (char *)(uintptr_t)structs + members[k].offset;
    arrays[k].stride = bytes / members[k].bytes;
  }
  return arrays;
}
`;
