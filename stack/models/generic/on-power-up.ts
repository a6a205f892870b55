/** What an element does when it gets power (Mesh Model 3.1.4). */
export const OnPowerUp = Object.freeze({
  Off: 0,
  /** On, with the Default states. */
  Default: 1,
  /** As it was when the power went. */
  Restore: 2,
} as const);

export type OnPowerUp = (typeof OnPowerUp)[keyof typeof OnPowerUp];
