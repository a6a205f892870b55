import Digital from "pins/digital";
import PWM from "pins/pwm";
import { type LedConfig, type LedDriver, PWM_MAXIMUM } from "./status-led.ts";

/** The PWM keeps the fast clock running, so it is open only while the light is dimmed. */
export function createNrf52Led({ pin, activeLow }: LedConfig): LedDriver {
  let pwm: PWM | undefined;
  return (level) => {
    if (level > 0 && level < 1) {
      const lit = Math.ceil(level * PWM_MAXIMUM);
      // Moddable leaves the polarity bit clear, so the value is the time that the pin is low.
      (pwm ??= new PWM({ pin })).write(activeLow ? lit : PWM_MAXIMUM - lit);
    } else {
      pwm?.close();
      pwm = undefined;
      Digital.write(pin, activeLow ? 1 - level : level);
    }
  };
}
