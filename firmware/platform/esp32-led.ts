import NeoPixel from "neopixel";
import PWM from "pins/pwm";
import { type LedConfig, type LedDriver, PWM_MAXIMUM } from "./status-led.ts";

/** A bare NeoPixel at full power dazzles, and draws 50 mA. */
const NEOPIXEL_WHITE = 64;

export function createEsp32Led({ pin, activeLow, neopixel }: LedConfig): LedDriver {
  if (neopixel) {
    const strand = new NeoPixel({ pin, length: 1, order: "GRB" });
    strand.brightness = 255;
    return (level) => {
      const value = Math.ceil(level * NEOPIXEL_WHITE);
      strand.setPixel(0, strand.makeRGB(value, value, value));
      strand.update();
    };
  }
  const pwm = new PWM({ pin });
  return (level) => {
    const lit = Math.ceil(level * PWM_MAXIMUM);
    pwm.write(activeLow ? PWM_MAXIMUM - lit : lit);
  };
}
