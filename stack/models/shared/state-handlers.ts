/**
 * The messages of a state, its Default and its Range, for any server. A field has the name of its
 * state, so one object of values serves every message, whose declaration picks what it carries.
 */

import type { Message } from "../../access/codec/message.ts";
import type { Handler } from "../../access/definition.ts";
import type { MessageContext } from "../../core/link.ts";
import { Status } from "../../core/support/status.ts";
import { onRequest, onSet } from "./handlers.ts";
import type { SetupServer } from "./setup-server.ts";
import type { StateServer, StateValues } from "./state-server.ts";
import type { State } from "./state.ts";
import { AT_ONCE, type Timing } from "./transition-fields.ts";

type AnyMessage = Message<object>;
type Setup = SetupServer<StateServer>;
type Values = Record<string, number | null | undefined>;

const CANNOT_SET_RANGE_MIN = 1;
const CANNOT_SET_RANGE_MAX = 2;

/** The longest of the states' times (Mesh Model 1.4.1), or null if one is not known. */
function remainingTime(states: readonly State[]): number | null | undefined {
  const times = states.filter((state) => state.isMoving).map((state) => state.remainingMs);
  if (times.length === 0) return undefined;
  return times.includes(null) ? null : Math.max(...(times as number[]));
}

function valuesOf({ states }: StateServer, alwaysWithTargets: boolean): object {
  const values: Values = { remainingTimeMs: remainingTime(states) };
  for (const { kind, present, target } of states) {
    values[kind.name] = present;
    if (alwaysWithTargets || values.remainingTimeMs !== undefined) values[kind.targetName] = target;
  }
  return values;
}

/** The present values and, in a transition, the targets and the remaining time. */
function stateStatus(server: StateServer): object {
  return valuesOf(server, false);
}

export function targetStatus<Fields>(server: StateServer): Fields {
  return valuesOf(server, true) as Fields;
}

function setStates(server: StateServer, fields: object, context: MessageContext): void {
  const { tid } = fields as { tid: number };
  if (server.isNew(tid, context)) server.change(fields as StateValues, fields as Timing, false);
}

/** The part of a server's description that gets, sets and publishes its states. */
/* @__NO_SIDE_EFFECTS__ */
export function servesStates(
  ...parameters: [
    get: AnyMessage,
    set: AnyMessage,
    setUnacknowledged: AnyMessage,
    status: AnyMessage,
    ...others: Handler<never>[],
  ]
): { publishStatus(server: StateServer): void; handlers: Handler<StateServer>[] } {
  const [get, set, setUnacknowledged, status, ...others] = parameters;
  return {
    publishStatus: (server) => server.publish(status, stateStatus(server)),
    handlers: [
      onRequest(get, status, stateStatus),
      ...onSet(set, setUnacknowledged, setStates, status, stateStatus),
      ...(others as Handler<StateServer>[]),
    ],
  };
}

export function defaultStatus<Fields>({ states }: StateServer): Fields {
  return Object.fromEntries(states.map((state) => [state.kind.name, state.defaultValue])) as Fields;
}

function setDefaults({ server }: Setup, fields: object): void {
  server.group.keeper!.configure(() => {
    for (const state of server.states) {
      state.defaultValue = (fields as StateValues)[state.kind.name]!;
    }
  });
}

/* @__NO_SIDE_EFFECTS__ */
export function onDefaultSet(
  set: AnyMessage,
  setUnacknowledged: AnyMessage,
  status: AnyMessage,
): Handler<Setup>[] {
  return onSet(set, setUnacknowledged, setDefaults, status, (setup) => defaultStatus(setup.server));
}

/** A server of several states leaves the range of the first, the lightness, to its base. */
function rangedStates({ states }: StateServer): readonly State[] {
  return states.length === 1 ? states : states.slice(1).filter(({ kind }) => !kind.hasNoRange);
}

export function rangeStatus<Fields>(server: StateServer): Fields {
  const values: Values = { status: server.rangeStatus ?? Status.Success };
  for (const { kind, minimum, maximum } of rangedStates(server)) {
    values[`${kind.name}Min`] = minimum;
    values[`${kind.name}Max`] = maximum;
  }
  return values as Fields;
}

function setRanges(server: StateServer, fields: StateValues): number {
  const states = rangedStates(server);
  const ranges = states.map(({ kind }) => ({
    minimum: fields[`${kind.name}Min`]!,
    maximum: fields[`${kind.name}Max`]!,
  }));
  for (const [index, { limits }] of states.entries()) {
    const { minimum, maximum } = ranges[index];
    if (minimum < limits.minimum || minimum > limits.maximum) return CANNOT_SET_RANGE_MIN;
    if (maximum > limits.maximum) return CANNOT_SET_RANGE_MAX;
  }
  const stored = server.group.keeper!.configure(() => {
    states.forEach((state, index) => Object.assign(state, ranges[index]));
  });
  if (stored !== Status.Success) return CANNOT_SET_RANGE_MIN;
  for (const state of states) {
    if (state.limit(state.target) === state.target) continue;
    if (server.group.isControlled(state)) state.drive(state.target, true);
    else if (state.isMove) state.move(state.rate);
    else state.aim(state.target, AT_ONCE);
  }
  server.group.commit(false);
  return Status.Success;
}

/* @__NO_SIDE_EFFECTS__ */
export function onRangeSet(
  set: AnyMessage,
  setUnacknowledged: AnyMessage,
  status: AnyMessage,
): Handler<Setup>[] {
  const apply = ({ server }: Setup, fields: object): void => {
    server.rangeStatus = setRanges(server, fields as StateValues);
  };
  return onSet(set, setUnacknowledged, apply, status, (setup) => rangeStatus(setup.server));
}
