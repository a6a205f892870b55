/** Reaches the debugger of a debug build. */
export function log(text: string): void {
  trace(`xs-mesh: ${text}\n`);
}

/** An app's own exception comes with its stack. */
export function logError(error: unknown): void {
  log(describe(error));
}

function describe(error: unknown): string {
  // String() throws for some objects, and any other object may hold a key.
  if (!(error instanceof Error))
    return typeof error === "object" ? "An object was thrown" : String(error);
  // The app's bundle has a MeshError class of its own.
  const text = (error.name === "MeshError" ? undefined : error.stack) ?? error.message;
  return error.cause instanceof Error ? `${text}: ${error.cause.message}` : text;
}

/**
 * Moddable restarts the chip at an exception or a rejection that nothing handles, unless this hook
 * gives false. It still does when memory runs out.
 */
export function outliveUnhandledErrors(): void {
  Object.assign(globalThis, {
    abort(reason: string, error: unknown): boolean {
      if (!reason.startsWith("unhandled ")) return true;
      logError(error);
      return false;
    },
  });
}
