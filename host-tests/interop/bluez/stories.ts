import { Room } from "./room.ts";

/** Declares a test that goes on from where the one before it stopped. */
export type Step = (title: string, action: (room: Room) => Promise<void>) => void;

const STORY_LIMIT_MS = 180_000;

/**
 * Declares a suite for each story, with a room of its own. The stories all run at once, because
 * they spend their time waiting for BlueZ; each test waits for the outcome of its step.
 */
export function describeStories(
  title: string,
  stories: Record<string, (step: Step) => void>,
): void {
  describe(title, function () {
    this.timeout(STORY_LIMIT_MS);
    let begin: () => void;
    const begun = new Promise<void>((resolve) => (begin = resolve));
    const endings: Promise<void>[] = [];
    before(() => begin());
    after(() => Promise.all(endings));

    for (const [name, define] of Object.entries(stories)) {
      describe(name, () => {
        const room = begun.then(() => new Room(name.toLowerCase().replaceAll(/\W+/g, "-")));
        let progress: Promise<unknown> = room;
        define((stepTitle, action) => {
          const outcome = progress.then(
            async () => action(await room),
            () => Promise.reject(new Error("An earlier step failed")),
          );
          progress = outcome;
          it(stepTitle, () => outcome);
        });
        endings.push(progress.catch(() => undefined).then(async () => (await room).close()));
      });
    }
  });
}
