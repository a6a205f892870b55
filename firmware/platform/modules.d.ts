/** The manifest gives the app's bundle this name. */
declare module "app" {
  const app: import("./boot.ts").AppModule["default"];
  export default app;
}

/** Missing from @moddable/typings 5.6. */
declare module "neopixel" {
  export default class NeoPixel {
    constructor(options: { pin: number; length: number; order: string });
    brightness: number;
    makeRGB(red: number, green: number, blue: number): number;
    setPixel(index: number, color: number): void;
    update(): void;
  }
}

/** The typings put one overload before the standard ones, and it would widen every literal. */
interface ObjectConstructor {
  freeze<T extends (...parameters: never[]) => unknown>(value: T): T;
  freeze<
    T extends Record<string, U | null | undefined | object>,
    U extends string | number | boolean,
  >(
    value: T,
  ): Readonly<T>;
}
