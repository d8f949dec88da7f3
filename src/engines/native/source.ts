// The C source of a library: the printed program, and the functions that run it over a batch on a team of threads.

import type { InstructionSet } from '../../kernel/c-style/instruction-sets.js';
import { printVectorC } from '../../kernel/c-style/vector-c.js';
import type { Program } from '../../kernel/program.js';
import { SPARE_CONTEXT_WORDS } from './call.js';

/** call.ts fills in a `Call`. */
const BATCH = `
#include <dlfcn.h>
#include <pthread.h>
#include <stdlib.h>
#include <time.h>

typedef struct Team Team;
typedef struct { __UINT64_TYPE__ address; double length, isDouble, ahead; } CallPort;

typedef struct {
  int stop, groupsDone, nextGroup, workIsKept;
  union { Team *team; double teamRoom; };
  __UINT64_TYPE__ work;
  double count, workSize, groupsAtOnce, threads, sizes[SIZES], settings[SETTINGS];
  CallPort ports[INPUTS + OUTPUTS];
} Call;

static __attribute__((noinline)) void run_groups(Call *call, Number *work, Context *c) {
  Index count = call->count, groups = (count + LANES - 1) / LANES, step = call->groupsAtOnce;
  for (;;) {
    Index from = __atomic_fetch_add(&call->nextGroup, step, __ATOMIC_RELAXED);
    if (from >= groups) return;
    Index to = from + step < groups ? from + step : groups;
    for (Index group = from; group < to; group++) {
      LEAVE_IF_STOPPED;
      c->first = group * LANES;
      c->lanes = count - c->first < LANES ? count - c->first : LANES;
      run_group(work, c);
      c->fresh = 0;
    }
    __atomic_fetch_add(&call->groupsDone, to - from, __ATOMIC_RELAXED);
  }
}

static void describe(Call *call, Context *c) {
  c->stop = &call->stop;
  for (Index k = 0; k < SIZES; k++) c->sizes[k] = call->sizes[k];
  for (Index k = 0; k < SETTINGS; k++) c->settings[k] = call->settings[k];
  for (Index k = 0; k < INPUTS; k++) {
    const CallPort *port = &call->ports[k];
    c->inputs[k] = (Port){(void *)(__UINTPTR_TYPE__)port->address, port->length, port->isDouble, port->ahead};
  }
  for (Index k = 0; k < OUTPUTS; k++) c->outputs[k].data = (void *)(__UINTPTR_TYPE__)call->ports[INPUTS + k].address;
}

static void take_part(Call *call, Number *work) {
  jmp_buf exit;
  Context c;
  describe(call, &c);
  c.fresh = 1;
  c.exit = &exit;
  if (!_setjmp(exit)) run_groups(call, work, &c);
}

static inline Number *work_of(const Call *call) { return (Number *)(__UINTPTR_TYPE__)((call->work + 63) / 64 * 64); }
`;

/** A bound call is described once, and then runs on the calling thread alone. Nothing can stop it. */
const REPEAT = `
typedef struct { Call call; Context c; } Bound;

_Static_assert(sizeof(Context) <= sizeof(Call) + 8 * ${SPARE_CONTEXT_WORDS}, "a bound call has no room for its context");

void qpqc_bind(Bound *bound) { describe(&bound->call, &bound->c); }

void qpqc_repeat(Bound *bound) {
  Context *c = &bound->c;
  Index count = bound->call.count;
  for (c->first = 0; c->first < count; c->first += LANES) {
    c->lanes = count - c->first < LANES ? count - c->first : LANES;
    c->fresh = !bound->call.workIsKept;
    run_group(work_of(&bound->call), c);
    bound->call.workIsKept = 1;
  }
}
`;

/**
 * Helpers sleep between calls, and each owns its work array. They also leave by themselves when they have slept for long,
 * since a worker thread of Node that is terminated dismisses nobody.
 */
const TEAM = `
#define IDLE_SECONDS 5

struct Team {
  pthread_mutex_t lock;
  pthread_cond_t offered, finished;
  Call *call;
  // The helpers that exist, that the call still wants, and that are in it.
  int helpers, wanted, busy, dismissed;
};

static void unlock_or_free(Team *team) {
  int last = team->dismissed && team->helpers == 0;
  pthread_mutex_unlock(&team->lock);
  if (!last) return;
  pthread_mutex_destroy(&team->lock);
  pthread_cond_destroy(&team->offered);
  pthread_cond_destroy(&team->finished);
  free(team);
}

static int await_call(Team *team) {
  struct timespec until;
  clock_gettime(CLOCK_REALTIME, &until);
  until.tv_sec += IDLE_SECONDS;
  while (!team->wanted && !team->dismissed && !pthread_cond_timedwait(&team->offered, &team->lock, &until)) {}
  return team->wanted;
}

static void *help(void *operand) {
  Team *team = operand;
  void *work = 0;
  double room = 0;
  pthread_mutex_lock(&team->lock);
  while (await_call(team)) {
    Call *call = team->call;
    team->wanted--;
    team->busy++;
    pthread_mutex_unlock(&team->lock);
    if (room <= call->workSize) {
      free(work);
      room = call->workSize + 1;
      if (posix_memalign(&work, 64, room * sizeof(Number))) work = 0, room = 0;
    }
    if (work) take_part(call, work);
    pthread_mutex_lock(&team->lock);
    if (--team->busy == 0) pthread_cond_signal(&team->finished);
  }
  team->helpers--;
  unlock_or_free(team);
  free(work);
  return 0;
}

static Team *new_team(void) {
  // Nobody waits for a helper to leave, so its code must never be unloaded.
  Dl_info library;
  if (dladdr((void *)help, &library)) dlopen(library.dli_fname, RTLD_NOW | RTLD_NOLOAD);
  Team *team = calloc(1, sizeof(Team));
  if (!team) return 0;
  pthread_mutex_init(&team->lock, 0);
  pthread_cond_init(&team->offered, 0);
  pthread_cond_init(&team->finished, 0);
  return team;
}

// A helper that cannot be started, or that wakes late, leaves its share to the others.
static void offer(Team *team, Call *call, int helpers) {
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, 2 << 20);
  pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
  pthread_mutex_lock(&team->lock);
  team->call = call;
  team->wanted = helpers;
  for (pthread_t thread; team->helpers < helpers && !pthread_create(&thread, &attributes, help, team);) team->helpers++;
  pthread_mutex_unlock(&team->lock);
  pthread_cond_broadcast(&team->offered);
  pthread_attr_destroy(&attributes);
}

static void withdraw(Team *team) {
  pthread_mutex_lock(&team->lock);
  team->wanted = 0;
  while (team->busy > 0) pthread_cond_wait(&team->finished, &team->lock);
  pthread_mutex_unlock(&team->lock);
}

void qpqc_run(Call *call) {
  int helpers = call->threads - 1;
  if (helpers > 0 && !call->team) call->team = new_team();
  Team *team = helpers > 0 ? call->team : 0;
  if (team) offer(team, call, helpers);
  take_part(call, work_of(call));
  if (team) withdraw(team);
}

void qpqc_dismiss(Call *call) {
  Team *team = call->team;
  if (!team) return;
  call->team = 0;
  pthread_mutex_lock(&team->lock);
  team->dismissed = 1;
  pthread_cond_broadcast(&team->offered);
  unlock_or_free(team);
}
`;

export function librarySource(program: Program, instructions: InstructionSet): string {
  return `#define _GNU_SOURCE\n${printVectorC(program, instructions)}${BATCH}${REPEAT}${TEAM}`;
}
