import { MeshError } from "../core/support/errors.ts";
import type { Board, Updates } from "../platform.ts";
import { type ModSlot, modSlots } from "./mod-slot.ts";

/** A new app has so long to confirm itself, which `firmwareUpdate` does for it. */
export const TRIAL_DEADLINE_MS = 60_000;
const UNWRITTEN = "The state of a mod's slot could not be written";

/**
 * Starts the latest mod that works, or else the firmware's own app. If a mod or firmware on trial
 * throws, the board is restarted without it, and the result is undefined.
 */
export function startApp<Node>(board: Board, builtIn: (board: Board) => Node): Node | undefined {
  const { updates } = board;
  if (updates === undefined) return builtIn(board);
  const { firmware } = updates;
  // A slot that was passed over unmarked would be taken for the running one, and the running one
  // for the spare. So the app then gets no updates until the next start.
  let appBoard = board;
  const slot = chooseSlot(board, updates, () => (appBoard = { ...board, updates: undefined }));
  if (slot === undefined && !firmware?.isOnTrial) return builtIn(appBoard);

  const giveUp = (problem: string, cause?: unknown): void => {
    report(board, `The new app ${problem}, and gives way to the one before`, cause);
    try {
      slot?.reject();
    } catch (failure) {
      report(board, UNWRITTEN, failure);
    }
    updates.restart();
  };
  const isOnTrial = (): boolean => (slot ? !slot.isConfirmed : firmware!.isOnTrial);
  if (isOnTrial()) {
    board.platform.clock
      .createTimer(() => isOnTrial() && giveUp("did not confirm itself with firmwareUpdate()"))
      .start(TRIAL_DEADLINE_MS);
  }
  try {
    return slot ? (updates.loadMod(slot.index, slot.modSize)(appBoard) as Node) : builtIn(appBoard);
  } catch (cause) {
    // The app may have left timers running and the radio open, which only a restart undoes.
    giveUp("threw as it started", cause);
    return undefined;
  }
}

function chooseSlot(board: Board, updates: Updates, onFailure: () => void): ModSlot | undefined {
  for (const slot of modSlots(updates)) {
    if (!slot.holdsModFor(updates.buildId)) continue;
    try {
      if (slot.isConfirmed || slot.beginTrial()) return slot;
      report(board, "The new app never got through its trial, and gives way to the one before");
      slot.reject();
    } catch (cause) {
      report(board, UNWRITTEN, cause);
      onFailure();
    }
  }
  return undefined;
}

function report(board: Board, message: string, cause?: unknown): void {
  board.platform.reportError(new MeshError("refused", message, { cause }));
}
